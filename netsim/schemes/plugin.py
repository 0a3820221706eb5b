"""Code that a scenario names, shipped or the user's own: how it is found, made and blamed."""

import copy
import functools
import inspect
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from netsim.errors import SCHEME_FAULTS, RunError, ScenarioError, suggest
from netsim.scenario.writing import storable
from netsim.schemes.user_code import find_class

_HOW_TO_EXTEND = (
    "The constructor of a shipped class's subclass must name each of its own parameters, take **keys too, "
    "and call super().__init__(**keys)."
)


class InvalidAnswer(Exception):
    """A plugin returned, sent or logged what its interface does not allow."""


def _is_library(filename: str) -> bool:
    return "site-packages" in filename or Path(filename).is_relative_to(Path(__file__).parents[1])


def describe_fault(error: BaseException) -> str:
    """With the last place in the user's own code that it passed."""
    if isinstance(error, InvalidAnswer):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)[1:]  # the first is netsim's call
    own = [frame for frame in frames if not _is_library(frame.filename)] or frames
    where = f" (in {own[-1].name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{where}"


@dataclass(frozen=True)
class Plugin:
    base: ClassVar[type]  # what it must subclass
    key: ClassVar[str]  # that names it
    params_key: ClassVar[str]
    shipped_classes: ClassVar[Mapping[str, type]]

    name: str
    cls: Any
    modules: dict[str, bytes]  # the source of each module that it loaded from the user's folders
    sources: dict[str, bytes]  # by file name, those outside any package; they are copied beside the result

    @classmethod
    def find(cls, choice: str | Callable[..., Any], folder: Path) -> Self:
        if (name := storable(choice)) in cls.shipped_classes:
            return cls(name, cls.shipped_classes[name], {}, {})
        found, paths = find_class(cls.key, choice, folder) if isinstance(choice, str) else (choice, {})
        cls._check_kind(name, found)
        modules = {module: path.read_bytes() for module, path in paths.items()}
        loose = (module for module, path in paths.items() if "." not in module and path.name != "__init__.py")
        return cls(name, found, modules, {paths[module].name: modules[module] for module in loose})

    @classmethod
    def _check_kind(cls, name: str, found: Any) -> None:
        if not (isinstance(found, type) and issubclass(found, cls.base)):
            base = cls.base.__name__
            elsewhere = ", or name it in 'macro.scheduler'" if hasattr(found, "pick") else ""
            raise ScenarioError(
                f"'{cls.key}': {name} is no {base.lower()}. Make it a subclass of netsim.{base}{elsewhere}."
            )

    @property
    def shipped(self) -> bool:
        return self.name in self.shipped_classes

    @property
    def module_name(self) -> str:
        """Where its code is."""
        return str((self.cls.func if isinstance(self.cls, functools.partial) else self.cls).__module__)

    def overrides(self, method: str) -> bool:
        return getattr(self.cls, method) is not getattr(self.base, method)

    def failure(self, slot: int, error: BaseException) -> RunError:
        """The report of an exception in its code, or of an invalid answer from it."""
        who = f"{self.base.__name__.lower()} {self.name}, slot {max(slot, 0)}"
        is_unset = isinstance(error, AttributeError) and isinstance(error.obj, self.cls)
        mend = f". {_HOW_TO_EXTEND}" if is_unset and self._extends_a_constructor else ""
        return RunError(f"{who}: {describe_fault(error)}{mend}")

    @property
    def _shipped_base(self) -> type | None:
        return next((base for base in self.cls.__mro__ if base in self.shipped_classes.values()), None)

    @property
    def _extends_a_constructor(self) -> bool:
        """Whether it has a constructor of its own, over that of a shipped class."""
        base: Any = self._shipped_base
        return base is not None and self.cls.__init__ is not base.__init__

    @functools.cached_property
    def _accepted(self) -> dict[str, Any]:
        """The kind of each of the constructor's parameters."""
        return {name: parameter.kind for name, parameter in inspect.signature(self.cls).parameters.items()}

    @functools.cached_property
    def _passed_on(self) -> set[str]:
        """The parameters of a shipped base class, if the constructor has a **kwargs to hand them to it."""
        base, takes_any = self._shipped_base, inspect.Parameter.VAR_KEYWORD in self._accepted.values()
        return set(inspect.signature(base).parameters) if base and takes_any else set()

    def _arguments(self, offered: Mapping[str, Any], params: Mapping[str, Any]) -> dict[str, Any]:
        """The constructor takes those of the `offered` that it names. A user's must take all `params`."""
        accepted = self._accepted
        arguments = {
            name: value for name, value in offered.items() if name in accepted or name in self._passed_on
        }
        if self.shipped:
            return arguments
        if inspect.Parameter.VAR_KEYWORD not in accepted.values():
            for name in params.keys() - accepted.keys():
                raise ScenarioError(
                    f"unknown key '{self.params_key}.{name}' for {self.name}. {suggest(name, accepted)}"
                )
        return arguments | dict(params)

    def _instance(self, arguments: dict[str, Any], rng: np.random.Generator | None) -> Any:
        try:
            instance = self.cls(**copy.deepcopy(arguments))
            object.__setattr__(instance, "rng", rng)  # even if it is frozen
        except SCHEME_FAULTS as error:
            mend = (
                f" {_HOW_TO_EXTEND}" if isinstance(error, TypeError) and self._extends_a_constructor else ""
            )
            raise ScenarioError(
                f"'{self.params_key}': {self.name} can't be made from {arguments}: "
                f"{type(error).__name__}: {error}. Mend the parameters or the constructor.{mend}"
            ) from None
        return instance
