"""Message passing, for relays that choose among listed plugs and must be fast at many currents.

`_states` lists what each relay may be set to, `_network` says which states go together,
`_messages` raises the bound, `_certificate` recomputes it, and `_search` closes the gap.
"""

from docr.solvers.exact._message_passing._method import obstacle, pass_messages

__all__ = ["obstacle", "pass_messages"]
