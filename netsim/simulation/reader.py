"""Reads the files that scenarios name. Each is read once, however many grid points name it."""

from collections.abc import Hashable
from pathlib import Path
from typing import NamedTuple

from netsim.scenario import limits
from netsim.scenario.files import InputFile, locate
from netsim.scenario.hotspots import Hotspots
from netsim.scenario.listing import hotspot_listing
from netsim.scenario.loading import Origin, blaming
from netsim.scenario.schema import Scenario
from netsim.scenario.text import read_bytes


class Read(NamedTuple):
    hotspots: Hotspots | None
    files: dict[str, InputFile]  # by key
    notes: tuple[str, ...]


class Reader:
    def __init__(self, origin: Origin) -> None:
        self._origin = origin
        self._contents: dict[Path, bytes] = {}
        self._read: dict[Hashable, Read] = {}

    def read(self, scenario: Scenario) -> Read:
        layout = scenario.layout
        if layout.file is None:
            return Read(None, {}, ())
        from netsim.lists.containers import suffix_of
        from netsim.lists.hotspots import read_hotspots

        path, listing = locate("layout.file", layout.file, self._origin), hotspot_listing(layout)
        key = path, listing, layout.exclusion_radius_m
        if key not in self._read:
            with blaming("'layout.file'"):
                if path not in self._contents:
                    self._contents[path] = read_bytes(path, limits.LAYOUT_BYTES)
                content = self._contents[path]
                with blaming(str(path)):
                    hotspots = read_hotspots(content, listing, layout)
            notes = tuple(f"{path.name}: {text}" for text in hotspots.notes)
            self._read[key] = Read(hotspots, {"layout.file": InputFile(content, suffix_of(content))}, notes)
        return self._read[key]
