"""Excel workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from netsim.errors import ScenarioError
from netsim.lists.sheet import Row, Sheet
from netsim.scenario import limits

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
_SHARED_TEXT = re.compile(rb"""t=["']s["'][^>]*>\s*<(?:\w+:)?v>(\d+)<""")
_END_OF_TEXT = re.compile(rb"</(?:\w+:)?si>|<(?:\w+:)?si/>")


class Worksheet(Sheet):
    unit = "row"

    def __init__(self, name: str, cells: list[list[Any]]) -> None:
        self.name, self._cells = name, cells

    def rows(self, delimiter: str, after: int = 0) -> Iterator[Row]:
        for index in range(after, len(self._cells)):
            yield index + 1, list(map(cell_text, self._cells[index]))


def cell_text(value: Any) -> str:
    """A typed value as a CSV would have it."""
    if value is None:
        return ""
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def worksheets(content: bytes) -> Iterator[Sheet]:
    import python_calamine as calamine

    _refuse_sprawl(zipfile.ZipFile(io.BytesIO(content)))
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        for about in book.sheets_metadata:
            if about.typ == calamine.SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(about.name)
                yield Worksheet(about.name, sheet.to_python(skip_empty_area=False) if sheet.end else [])
    except calamine.CalamineError as error:
        raise ScenarioError(f"this workbook is damaged ({error}). Save it again, or as CSV.") from None


def _refuse_sprawl(archive: zipfile.ZipFile) -> None:
    """A reader fills in the whole rectangle up to the last cell, and copies a shared text into each use."""
    parts = [name for name in archive.namelist() if name.lower().endswith(".xml")]
    shared = b"".join(archive.read(name) for name in parts if "sharedstrings" in name.lower())
    text_bytes = list(map(len, _END_OF_TEXT.split(shared)))
    cells = unpacked = 0
    for xml in map(archive.read, parts):
        rows, letters = 0, set()
        for cell in _FILLED_CELL.finditer(xml):
            rows = max(rows, int(cell[2][:12]))
            letters.add(cell[1][:6])
        cells += rows * max(map(_column_number, letters), default=0)
        unpacked += sum(text_bytes[int(use[1][:12]) % len(text_bytes)] for use in _SHARED_TEXT.finditer(xml))
    if cells > limits.WORKBOOK_CELLS or unpacked > limits.LAYOUT_BYTES:
        raise ScenarioError(
            f"this workbook spans {cells:,} cells, with {unpacked // 10**6:,} MB of text. The limits are "
            f"{limits.WORKBOOK_CELLS:,} and {limits.LAYOUT_BYTES // 10**6} MB. Delete the cells that lie "
            "far outside its table, or save the sheet as CSV."
        )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
