"""No coordination."""

from netsim.schemes.base import Scheme


class Uncoordinated(Scheme):
    """Every small cell is on, and serves its home group."""

    per_slot = False
    handles_many_macros = True
