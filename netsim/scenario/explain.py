"""Turns pydantic's findings into sentences that name the key and the mend."""

import typing
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from netsim.errors import suggest

_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def explain(error: ValidationError, root: type[BaseModel]) -> str:
    """One line for each problem."""
    return "\n".join(dict.fromkeys(_sentence(problem, root) for problem in error.errors()))


def allowed_range(field: FieldInfo) -> str:
    """A key's bounds in words, or nothing if it has none."""
    return " and ".join(
        f"{words} {_number(getattr(bound, name))}"
        for name, words in _BOUNDS.items()
        for bound in field.metadata
        if hasattr(bound, name)
    )


def table_of(field: FieldInfo) -> type[BaseModel] | None:
    """The model of the table, or of the list of tables, that a field holds."""
    for kind in (field.annotation, *typing.get_args(field.annotation)):
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            return kind
    return None


def _number(value: float) -> str:
    return f"{int(value):,}" if value == int(value) and abs(value) < 1e19 else f"{value:g}"


def _sentence(problem: Mapping[str, Any], root: type[BaseModel]) -> str:
    path, kind = problem["loc"], problem["type"]
    name = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    trail = list(_trail(path, root))
    table, field = trail[-1]
    if kind == "extra_forbidden":
        return f"unknown key '{name}'. {_right_key(str(path[-1]), table, root)}"
    examples = [step.examples[0] for _, step in trail if step and step.examples]
    like = f", such as {_toml_like(examples[-1])}" if examples else ""
    if kind == "missing":
        return f"'{name}' is missing. Give the whole value{like}."
    if kind == "value_error":
        mend = str(problem["ctx"]["error"])
    elif field and kind.startswith(("greater_than", "less_than")):
        mend = f"It must be {allowed_range(field)}."
    elif kind in ("model_type", "dict_type"):
        mend = f"Write a table{like}." if like else f"Write a table: a line [{name}], then its keys."
    elif kind in ("tuple_type", "too_long"):
        mend = f"Write a list in square brackets{like}."
    else:
        mend = f"{problem['msg']}."
    return f"'{name}' can't be {_toml_like(problem['input']):.80}. {mend}"


def _trail(path: tuple[Any, ...], table: type[BaseModel]) -> Iterator[tuple[Any, FieldInfo | None]]:
    """Each table on the way to a key, with the field taken in it."""
    for part in path:
        if isinstance(part, str):
            field = table.model_fields.get(part)
            yield table, field
            table = (field and table_of(field)) or table


def _right_key(word: str, table: type[BaseModel], root: type[BaseModel]) -> str:
    homes = [
        f"[{name}]"
        for name, field in root.model_fields.items()
        if (other := table_of(field)) and word in other.model_fields
    ]
    if homes:
        return f"It belongs under {' or '.join(homes)}."
    with_unit = [name for name in table.model_fields if name == f"{word}s" or name.startswith(f"{word}_")]
    return suggest(with_unit[0] if with_unit else word, table.model_fields)


def _toml_like(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} = {_toml_like(item)}" for name, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml_like, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    return f'"{value}"' if isinstance(value, str) else str(value)
