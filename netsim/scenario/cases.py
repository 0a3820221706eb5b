"""A sweep's named cases: each is a set of keys that go together."""

from collections.abc import Iterator, Mapping
from typing import Any

CASE = "case"  # the column of a study's tables, and the override that chooses one

Case = dict[str, Any]  # its "name", and dotted keys


def checked_cases(cases: Any) -> tuple[Case, ...]:
    if not isinstance(cases, list | tuple) or not all(isinstance(case, Mapping) for case in cases):
        raise ValueError("Write each as a table of its own: a line [[sweep.cases]], then its name and keys.")
    flat = tuple(dict(_dotted(case)) for case in cases)
    names = [case.get("name") for case in flat]
    for number, (name, case) in enumerate(zip(names, flat, strict=True), 1):
        if not (isinstance(name, str) and name.strip()):
            raise ValueError(f'Give case {number} a name in quotes, such as name = "tuned".')
        if names.index(name) < number - 1:
            raise ValueError(f"Two cases are called '{name}'. Rename one.")
        if len(list(_dotted(cases[number - 1]))) > len(case):
            raise ValueError(f"Case '{name}' sets a key twice, with and without quotes. Remove one.")
        for key in (key for key, value in case.items() if value is None):
            raise ValueError(f"Case '{name}' sets '{key}' to None, which TOML can't store. Leave it out.")
    return flat


def keys_of(case: Case) -> dict[str, Any]:
    return {key: value for key, value in case.items() if key != "name"}


def holds(outer: str, inner: str) -> bool:
    """Whether one dotted key is the other, or a table around it."""
    return f"{inner}.".startswith(f"{outer}.")


def _dotted(case: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted dotted key as nested tables, so join those again. A key's value stays whole."""
    for name, value in case.items():
        if isinstance(value, Mapping) and "." not in str(name):
            yield from ((f"{name}.{inner}", item) for inner, item in value.items())
        else:
            yield str(name), value
