"""The baseline without small cells, on the same hotspots, walls and draws."""

from netsim.schemes.base import Scheme


class MacroOnly(Scheme):
    """The home groups are in their macro's pool like any other."""

    per_slot = False
    handles_many_macros = True
    uses_small_cells = False
