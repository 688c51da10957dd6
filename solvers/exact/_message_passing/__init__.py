"""Message passing, for relays that choose among listed plugs and must be fast at many currents.

`_states` lists what each relay may be set to, `_graph` says which states are compatible,
`_dual_ascent` raises the bound, `_certificate` recomputes it, and `_branch_and_bound` ends it.
"""

from docr.solvers.exact._message_passing._method import obstacle, pass_messages

__all__ = ["obstacle", "pass_messages"]
