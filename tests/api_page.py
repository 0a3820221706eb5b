"""The listing in docs/api.md, from the code. `python -m tests.test_docs` rewrites it."""

import functools
import inspect
import re

import netsim
import netsim.rl
from tests.helpers import network_of

_PROPERTIES = (property, functools.cached_property)
_MADE_BY_USERS = (netsim.Decision, netsim.Link, netsim.Scenario)
_BASES = {"Planner": "(Scheme)", "ScenarioError": "(ValueError)"}


def listing():
    public = {name: getattr(netsim, name) for name in netsim.__all__}
    public |= {f"rl.{name}": getattr(netsim.rl, name) for name in netsim.rl.__all__}
    functions = [f"netsim.{name}{signature(one)}" for name, one in public.items() if inspect.isfunction(one)]
    classes = ["\n".join(lines_of(name, one)) for name, one in public.items() if inspect.isclass(one)]
    return "```text\n" + "\n\n".join(["\n".join(functions), *classes]) + "\n```\n"


def lines_of(name, cls):
    yield f"class netsim.{name}{signature(cls) if cls in _MADE_BY_USERS else _BASES.get(name, '')}"
    own = [base for base in reversed(cls.__mro__) if base.__module__.startswith("netsim.")]
    own = own[-1:] if cls is netsim.Planner else own
    members = {key: value for base in own for key, value in vars(base).items() if not key.startswith("_")}
    fields = {
        key: kind for base in own for key, kind in inspect.get_annotations(base).items() if key[0] != "_"
    }
    if cls is netsim.Network:
        fields = {key: type(value) for key, value in vars(network_of()).items() if key[0] != "_"}
    for key, kind in fields.items() if cls not in _MADE_BY_USERS else ():
        yield f"    {key}: {short(inspect.formatannotation(kind))}"
    for key, value in members.items():
        if isinstance(value, _PROPERTIES):
            yield f"    {key}: {signature(getattr(value, 'fget', None) or value.func).partition(' -> ')[2]}"
        elif inspect.isfunction(value):
            yield f"    {key}{signature(value)}"


def signature(function):
    if function is netsim.Scenario:  # each argument is a dict of that table's keys
        return f"(*, {', '.join(f'{table}={{}}' for table in function.model_fields)})".replace(
            "sweep={}", "sweep=None"
        )
    text = str(inspect.signature(function))
    text = re.sub(r"\(self(, /)?(, )?", "(", text)
    return short(text.rpartition(" -> ")[0] or text if inspect.isclass(function) else text)


def short(text):
    """Without modules and quotes, and with the alias that the page explains."""
    text = re.sub(r"\b(\w+\.)+(?=[A-Za-z])", "", text)
    text = re.sub(r"(?<!= )'([^',]*)'", r"\1", text)
    text = text.replace("str | PathLike[str] | Mapping[str, Any] | Scenario", "Source")
    return text.replace("Mapping[str, Any]", "Keys").replace("str | PathLike[str]", "Path")
