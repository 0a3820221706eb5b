"""CSV and its relatives."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import Any

from netsim.errors import ScenarioError
from netsim.lists.sheet import OPENING_ROWS, Row, Sheet
from netsim.scenario import limits

_OPENING_CHARACTERS = 4_000_000
_DECIMAL = re.compile(r"\d[.,°]\d")


class Delimited(Sheet):
    delimiters = (",", ";", "\t", "|")

    def __init__(self, text: str) -> None:
        self._text = text

    def opening(self, delimiter: str) -> list[Row]:
        """Each row is split by itself, so that a stray quote in a title hides nothing under it."""
        lines = self._text[:_OPENING_CHARACTERS].split("\n", 2 * OPENING_ROWS)[: 2 * OPENING_ROWS]
        rows, start = [], 0
        with _long_fields():
            while start < min(len(lines), OPENING_ROWS):
                reader = _reader((f"{line}\n" for line in lines[start:]), delimiter, strict=True)
                try:
                    fields, taken = next(reader), reader.line_num
                except csv.Error:
                    fields, taken = next(_reader(iter([lines[start]]), delimiter), []), 1
                if "".join(fields).strip():
                    rows.append((start + 1, [field.strip() for field in fields]))
                start += taken
        return rows

    def rows(self, delimiter: str, after: int = 0) -> Iterator[Row]:
        stream = io.StringIO(self._text)
        reader, end = _reader(itertools.islice(stream, after, None), delimiter), after
        with _long_fields():
            for fields in reader:
                start, end = end + 1, after + reader.line_num
                if end > start and _swallows_rows(fields, delimiter):
                    raise ScenarioError(f"line {start}: a quote is left open and swallows rows. Close it.")
                yield start, fields


def _reader(lines: Iterator[str], delimiter: str, strict: bool = False) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


@contextlib.contextmanager
def _long_fields() -> Iterator[None]:
    """An outline in WKT is longer than the csv module's limit, which is one for the whole process."""
    before = csv.field_size_limit(limits.LAYOUT_BYTES)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _swallows_rows(fields: list[str], delimiter: str) -> bool:
    """Whether a row of several lines is really several rows, and not, say, one with an address."""

    def is_row(line: str) -> bool:
        pieces = [piece.strip('" -') for piece in line.split(delimiter)]
        numbers = sum(len(_DECIMAL.findall(piece)) or piece.isdecimal() for piece in pieces)
        return numbers >= 2 and len(pieces) >= max(len(fields) - 1, 2)

    return sum(map(is_row, delimiter.join(fields).split("\n"))) > 1
