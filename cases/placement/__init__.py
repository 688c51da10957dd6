"""The relays of a network, their ranges, and the close-in faults that a case lists for them."""
