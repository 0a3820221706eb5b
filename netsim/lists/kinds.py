"""What the rows of a list of macros say that they are: omni antennas, or no macros at all."""

import re
from collections.abc import Iterator

import numpy as np

from netsim.lists.headings import folded, words_of
from netsim.lists.numbers import NO, YES
from netsim.lists.settings import KIND_FLAGS
from netsim.lists.table import Column, Table
from netsim.lists.vocabulary import ANTENNA, NO_MACRO, Words

_MARKED = "no macro"  # by a column of yes or no


def kind_columns(table: Table) -> list[Column]:
    """All of them count, since one may give the site's type and another the antenna's."""
    if "kind" in table.cells:
        return ["kind"]
    if not table.listing.of_macros or "kind" in table.listing.unwanted:
        return []
    return [column for column, setting in table.header.settings.items() if setting.topic == "kind"]


def are_omni(table: Table, rows: np.ndarray) -> np.ndarray:
    return np.array(
        [any(word.startswith("omni") for word in words) for words in _said(table, rows, kind_columns(table))],
        dtype=bool,
    )


def are_no_macros(table: Table, rows: np.ndarray) -> np.ndarray:
    """An antenna's type, such as "Micro-strip", says nothing of that."""
    columns = [
        one for one in kind_columns(table) if one == "kind" or not Words(table.heading(one)).any(ANTENNA)
    ]
    if not columns:
        return np.zeros(len(rows), dtype=bool)
    return np.array(list(map(_is_no_macro, _said(table, rows, columns))), dtype=bool)


def _said(table: Table, rows: np.ndarray, columns: list[Column]) -> Iterator[set[str]]:
    """The words of each row, over some columns."""
    known = [{text: _words(text, table.heading(one)) for text in set(table.cells[one])} for one in columns]
    for row in rows.tolist():
        yield set[str]().union(
            *(words[table.cells[one][row]] for one, words in zip(columns, known, strict=True))
        )


def _words(text: str, heading: str) -> set[str]:
    """Under a heading such as "Indoor", a cell is a yes or a no."""
    flag, is_yes = folded(heading).removeprefix("is"), text.casefold() in YES
    if flag in KIND_FLAGS and (is_yes or text.casefold() in NO):
        return set() if is_yes == (flag == "outdoor") else {"omni" if flag == "omni" else _MARKED}
    spaced = re.sub(r"\bmicro wave|\b(non?|not) \w+", "", " ".join(words_of(text)))
    return set(
        re.sub(r"^small$|\bsmall cell", "smallcell", spaced).replace("in building", "inbuilding").split()
    )


def _is_no_macro(words: set[str]) -> bool:
    """ "Indoor/outdoor" is a macro. So is any row that says so, since its "Indoor" is about the cabinet."""
    found = words.intersection(NO_MACRO.split()) - ({"indoor"} if "outdoor" in words else set())
    return _MARKED in words or (
        bool(found) and not any(word.startswith(("macro", "makro")) for word in words)
    )
