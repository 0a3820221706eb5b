"""A small cell's answer."""

from typing import Any, NamedTuple, Self


class _Triple(NamedTuple):
    on: bool
    reason: str  # a short label from a fixed set, for decisions.parquet
    group: int | None = None  # one of CellView.groups; None is the one whose turn it is


class Decision(_Triple):
    """What a small cell does in one slot. `power` is its share of full power, in (0, 1].

    It unpacks into `on, reason, group`.
    """

    __slots__ = ()
    power: float = 1.0

    def __new__(cls, on: bool, reason: str, group: int | None = None, power: float = 1.0) -> Self:
        if type(power) is float and power == 1.0:
            return tuple.__new__(cls, (on, reason, group))
        kind: Any = _WithPower if cls is Decision else cls
        decision = tuple.__new__(kind, (on, reason, group))
        decision.__dict__["power"] = power
        return decision

    def _replace(self, **changes: Any) -> Self:  # type: ignore[override]
        kind: Any = Decision if type(self) is _WithPower else type(self)
        return kind(**self._asdict() | changes)

    __replace__ = _replace  # type: ignore[assignment]


class _WithPower(Decision):
    """A decision below full power.

    The power is no fourth item, since programs unpack a decision into three.
    """

    __hash__ = tuple.__hash__

    def __eq__(self, other: object) -> bool:
        return tuple.__eq__(self, other) is True and self.power == getattr(other, "power", 1.0)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Decision can't be changed. Make a new one.")

    def __repr__(self) -> str:
        return f"Decision({', '.join(f'{name}={value!r}' for name, value in self._asdict().items())})"

    def _asdict(self) -> dict[str, Any]:  # type: ignore[override]
        return super()._asdict() | {"power": self.power}


ALWAYS_ON = Decision(True, "always_on")
NO_DATA = Decision(False, "no_data")
GRANTED = Decision(True, "granted")
NOT_GRANTED = Decision(False, "not_granted")
