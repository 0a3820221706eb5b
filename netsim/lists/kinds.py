"""What the rows of a list of macros say that they are: omni antennas, or no macros at all."""

import re
from collections.abc import Callable

import numpy as np

from netsim.lists.headings import words_of
from netsim.lists.numbers import YES
from netsim.lists.settings import NO_MACRO_WORDS
from netsim.lists.table import Column, Table


def kind_columns(table: Table) -> list[Column]:
    """All of them count, since one may give the site's type and another the antenna's."""
    if "kind" in table.cells:
        return ["kind"]
    if not table.listing.of_macros or "kind" in table.listing.unwanted:
        return []
    return [column for column, setting in table.header.settings.items() if setting.topic == "kind"]


def are_omni(table: Table, rows: np.ndarray) -> np.ndarray:
    return _rows_that(_says_omni, table, rows)


def are_no_macros(table: Table, rows: np.ndarray) -> np.ndarray:
    return _rows_that(_says_no_macro, table, rows)


def _rows_that(say: Callable[[list[str]], bool], table: Table, rows: np.ndarray) -> np.ndarray:
    """A cell that says yes stands for its heading, as under "Indoor"."""
    found = np.zeros(len(rows), dtype=bool)
    for column in kind_columns(table):
        cells, heading = table.cells[column], table.heading(column)
        answers = {text: say(_words(heading if text.casefold() in YES else text)) for text in set(cells)}
        found |= np.array([answers[cells[row]] for row in rows.tolist()], dtype=bool)
    return found


def _words(text: str) -> list[str]:
    spaced = " ".join(words_of(text))
    return re.sub(r"\bsmall cell", "smallcell", re.sub(r"\bmicro wave|\b(non?|not) \w+", "", spaced)).split()


def _says_omni(words: list[str]) -> bool:
    return any(word.startswith("omni") for word in words)


def _says_no_macro(words: list[str]) -> bool:
    """ "Indoor/outdoor" and "Macro, indoor cabinet" are macros."""
    found = set(words).intersection(NO_MACRO_WORDS.split()) - ({"indoor"} if "outdoor" in words else set())
    return bool(found) and not any(word.startswith("macro") for word in words)
