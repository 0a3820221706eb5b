"""The decorator for numba kernels, with a cache whose faults cost only a recompile."""

import contextlib
import functools
import hashlib
import json
import types
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event

from netsim.feedback import note

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # one row of a structured array, whose fields a kernel reads as attributes

# No kernel meets a NaN, and saying so lets min and max vectorise. Sums keep their order.
_OPTIONS = {"error_model": "numpy", "fastmath": {"nnan", "nsz"}, "no_cfunc_wrapper": True}
_options_of_step: dict[Callable[..., Any], dict[str, Any]] = {}


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk wherever there is room to."""
    kernel = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # there may be no folder that can be written
        kernel._cache = _Cache(function)  # noqa: SLF001
    return cast(Function, kernel)


def pinned(kernel: Function) -> Function:
    """A kernel for one caller, which gives it the same types each time.

    numba takes longer to work out the types of named tuples than a slot's kernels take to run. Here it does
    so only at the first call. The tests hold each caller to its promise.
    """
    code: Any = None

    def call(*arguments: Any) -> Any:
        nonlocal code
        if code is None:
            code = _machine_code(kernel, arguments)
        return code(*arguments)

    return cast(Function, call)


def _machine_code(kernel: Any, arguments: tuple[Any, ...]) -> Any:
    if numba.config.DISABLE_JIT:
        return kernel
    signature = tuple(map(_type_of, arguments))
    known = kernel.overloads.get(signature)  # which is quicker than asking for it to be compiled
    return known.entry_point if known else kernel.compile(signature)


def _type_of(argument: Any) -> Any:
    if isinstance(argument, np.ndarray) and argument.dtype.names and argument.flags.carray:
        return _records(argument.dtype, argument.ndim)
    return numba.typeof(argument)


@functools.cache
def _records(dtype: np.dtype, dimensions: int) -> Any:
    """Working out the type of a record takes about a millisecond, and each run pins its kernels anew."""
    return numba.types.Array(numba.from_dtype(dtype), dimensions, "C")


def inlined(function: Function, **options: Any) -> Function:
    """A step of a kernel, at no cost for the call. It counts no references, so it can make no array.

    It is compiled only for kernels to call. A call from Python runs it as it is written.
    """
    _options_of_step[function] = options = _OPTIONS | options
    register = numba.extending.register_jitable(_nrt=False, forceinline=True, **options)
    return cast(Function, register(function))


def inlined_sum(function: Function) -> Function:
    """The same for a sum whose terms may be added in any order."""
    return inlined(function, fastmath={"nnan", "nsz", "reassoc"})


def inlined_fused(function: Function) -> Function:
    """The same, where a product and a sum may be rounded as one."""
    return inlined(function, fastmath={"nnan", "nsz", "contract"})


@inlined
def quick_log2(value: float) -> float:
    """To a part in 10⁷, for a positive value. Unlike the C library's, it lets a loop vectorise."""
    bits = np.float64(value).view(np.int64) - 0x3FE6A09E667F3BCD  # of √½
    mantissa = np.int64((bits & 0xFFFFFFFFFFFFF) + 0x3FE6A09E667F3BCD).view(np.float64)  # in [√½, √2)
    ratio = (mantissa - 1) / (mantissa + 1)
    square = ratio * ratio  # the series of 2 atanh(ratio) / ln 2
    series = 2.8853900817779268 + square * (
        0.9617966939259756 + square * (0.5770780163555853 + square * 0.4121985831)
    )
    return np.int32(bits >> 52) + ratio * series


class _Cache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _Files

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        """numba looks only at the kernel's own file, though its machine code holds all that it calls."""
        digest = hashlib.sha256("\0".join(_ingredients(self._py_func, set())).encode()).hexdigest()
        return *super()._index_key(signature, codegen), digest


class _Files(caching.IndexDataCacheFile):
    """The index is written before the code, so after a failed write it can point to other code."""

    def load(self, key: tuple[Any, ...]) -> Any:
        with contextlib.suppress(Exception):  # a damaged pickle can raise anything
            saved_for, code = super().load(key)
            return code if saved_for == (key, self._source_stamp) else None
        return None

    def save(self, key: tuple[Any, ...], code: Any) -> None:
        with contextlib.suppress(OSError):
            super().save(key, ((key, self._source_stamp), code))

    def _load_index(self) -> dict[Any, str]:
        with contextlib.suppress(Exception):
            return super()._load_index()
        return {}


def _ingredients(function: Any, seen: set[Any]) -> Iterator[str]:
    """A function's code and options, and those of the kernels and constants that it names, at any depth."""
    seen.add(function)
    yield repr(function.__defaults__)
    yield json.dumps(_options_of_step.get(function, _OPTIONS), default=sorted)
    codes, names = [function.__code__], []
    for code in codes:
        yield code.co_code.hex() + repr(code.co_names)
        names += code.co_names
        for constant in code.co_consts:
            if isinstance(constant, types.CodeType):
                codes.append(constant)
            else:
                yield repr(constant)
    scopes = [function.__globals__]
    for scope in scopes:
        for value in (scope[name] for name in names if name in scope):
            if called := _source_of(value):
                yield from () if called in seen else _ingredients(called, seen)
            elif isinstance(value, types.ModuleType) and value is not np and value not in seen:
                seen.add(value)
                scopes.append(vars(value))
            elif isinstance(value, int | float | str | tuple | np.dtype | np.ndarray):
                yield repr(value)
            elif hasattr(value, "_fields"):
                yield repr(value._fields)


def _source_of(value: object) -> Any:
    """The Python function, if `value` is a kernel or a step of one."""
    if isinstance(value, numba.core.dispatcher.Dispatcher):
        return value.py_func
    return value if isinstance(value, types.FunctionType) and value in _options_of_step else None


@functools.cache
def _announce() -> None:
    note("compiling the inner loops, which takes some seconds. Later runs load them from numba's cache.")


class _Announcer(event.Listener):
    def on_start(self, started: Any) -> None:
        if str(started.data["dispatcher"].py_func.__module__).startswith("netsim."):
            _announce()

    def on_end(self, ended: Any) -> None:
        """Only the start is worth a note."""


event.register("numba:compile", _Announcer())
