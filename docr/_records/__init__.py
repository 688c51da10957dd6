"""Results as plain records and tidy tables. Nothing here is worded for a reader."""
