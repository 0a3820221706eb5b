"""The services behind a view: an actor's figures, its mail and its log."""

import copy
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from netsim.control.messages import CONTROLLER, MAIL, Envelope
from netsim.nodes.context import World
from netsim.scenario import limits
from netsim.schemes.plugin import InvalidAnswer

_IMMUTABLE = (int, float, bool, str, type(None))


class Desk:
    def __init__(self, world: World, actor: int, find: Callable[[str], Any]) -> None:
        """`find` gives a view's figure by its name."""
        self._actor, self._find, self._cells = actor, find, len(world.drop.cells)
        self._backhaul, self._logbook, self._network = world.backhaul, world.logbook, world.network
        self._envelopes: dict[int, Envelope] = {}
        self.mailbox = world.backhaul.open_mailbox(actor)
        self.found: dict[str, Any] = {}  # during this call of a hook

    def tidy(self) -> None:
        """After each call of a hook."""
        self.mailbox.clear()
        self.found.clear()

    def known(self, figure: str) -> Any:
        if figure not in self.found:
            self.found[figure] = self._find(figure)
        return self.found[figure]

    def mail(self) -> list[tuple[int, Any]]:
        return [(envelope.sender, content) for envelope, _, content in self.mailbox]

    def send(self, slot: int, receiver: Any, content: Any) -> None:
        is_id = isinstance(receiver, int | np.integer) and not isinstance(receiver, bool)
        if not (is_id and CONTROLLER <= receiver < self._cells):
            raise InvalidAnswer(
                f"{self._name} sent mail to {receiver!r:.80}, which is nobody. The receiver is a cell "
                f"from 0 to {self._cells - 1}, or −1 for the controller."
            )
        if receiver not in self._envelopes:
            self._envelopes[receiver] = Envelope(MAIL, self._actor, int(receiver))
        self._backhaul.post((self._envelopes[receiver], slot, self._copy_of(content)))

    def log(self, slot: int, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            if not isinstance(value, float | numbers.Real | np.bool_):
                raise InvalidAnswer(
                    f"{self._name} logged {name} = {value!r:.80}. Log single numbers, each by its name."
                )
            self._logbook.add(slot, self._actor, name, float(value))
        if len(self._logbook.names) > limits.LABELS:
            raise InvalidAnswer(f"more than {limits.LABELS:,} names were logged. Keep numbers out of them.")

    def _copy_of(self, content: Any) -> Any:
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
