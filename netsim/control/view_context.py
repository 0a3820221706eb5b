"""What stands behind a view: its actor's knowledge, mail and log."""

import abc
import copy
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar, cast

import numpy as np

from netsim.control.context import Context
from netsim.control.messages import CONTROLLER, Address, Mail
from netsim.scenario import limits
from netsim.schemes.plugin import InvalidAnswer

Value = TypeVar("Value")

_IMMUTABLE = (int, float, bool, str, type(None))


class ViewContext:
    """The part that all actors share. Set `slot` before each call of a hook, and call `end_call` after it."""

    def __init__(self, context: Context, actor: int) -> None:
        self.slot, self._actor, self._cells = 0, actor, len(context.drop.cells)
        self._backhaul, self._log, self._network = context.backhaul, context.log, context.network
        self._addresses: dict[int, Address] = {}
        self._mailbox = context.backhaul.open_mailbox(actor)
        self._found: dict[object, object] = {}  # during this call of a hook

    def end_call(self) -> None:
        self._mailbox.clear()
        self._found.clear()

    def once(self, find: Callable[[], Value]) -> Value:
        if find not in self._found:
            self._found[find] = find()
        return cast(Value, self._found[find])

    def mail(self) -> list[tuple[int, object]]:
        return [(mail.address.sender, mail.content) for mail in self._mailbox]

    def send(self, receiver: int, content: object) -> None:
        is_id = isinstance(receiver, int | np.integer) and not isinstance(receiver, bool)
        if not (is_id and CONTROLLER <= receiver < self._cells):
            raise InvalidAnswer(
                f"{self._name} sent mail to {receiver!r:.80}, which is nobody. The receiver is a cell "
                f"from 0 to {self._cells - 1}, or −1 for the controller."
            )
        if receiver not in self._addresses:
            self._addresses[receiver] = Address(self._actor, int(receiver))
        self._backhaul.send_mail(Mail(self._addresses[receiver], self.slot, self._copy_of(content)))

    def log(self, values: Mapping[str, float]) -> None:
        for name, value in values.items():
            if not isinstance(value, float | numbers.Real | np.bool_):
                raise InvalidAnswer(
                    f"{self._name} logged {name} = {value!r:.80}. Log single numbers, each by its name."
                )
            self._log.add(self.slot, self._actor, name, float(value))
        if len(self._log.names) > limits.LABELS:
            raise InvalidAnswer(f"more than {limits.LABELS:,} names were logged. Keep numbers out of them.")

    def _copy_of(self, content: object) -> object:
        if type(content) in _IMMUTABLE:
            return content
        try:
            return copy.deepcopy(content, {id(self._network): self._network})
        except Exception as error:
            raise InvalidAnswer(
                f"{self._name} sent {content!r:.80}, which can't be copied ({error}). Send plain data."
            ) from None

    @property
    def _name(self) -> str:
        return "the controller" if self._actor == CONTROLLER else f"cell {self._actor}"


class CellKnowledge(ViewContext, abc.ABC):
    """A cell of either tier knows the rates and queues of the groups that it holds, up to the last slot."""

    def __init__(self, context: Context, cell: int) -> None:
        super().__init__(context, cell)
        self._history, self._queues = context.history, context.queues

    @abc.abstractmethod
    def held_groups(self) -> Sequence[int] | np.ndarray: ...

    def rate_bps_hz(self) -> np.ndarray:
        return self._history.known_at(self._actor, "rate_bps_hz")

    def known_slot(self) -> np.ndarray:
        return self._history.known_at(self._actor, "known_slot")

    def mean_rate_bps_hz(self) -> np.ndarray:
        return self._history.known_at(self._actor, "mean_rate_bps_hz")

    def queued_bits(self) -> np.ndarray:
        queued_bits = self._queues.queued_bits
        if self._queues.has_data is None:
            return queued_bits.copy()
        known, groups = np.full(len(queued_bits), np.nan), self.held_groups()
        known[groups] = queued_bits[groups]
        return known
