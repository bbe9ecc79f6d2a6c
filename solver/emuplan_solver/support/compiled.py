"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from emuplan_solver.support import by_reference, steps
from emuplan_solver.support.arrays import Ints

_Function = TypeVar("_Function", bound=Callable[..., Any])
_callable_from_kernels: set[Callable[..., Any]] = set()
_missing = ContextVar["list[Variant] | None"]("missing", default=None)
_loading = ContextVar("loading", default=False)
KERNELS: list[Any] = []


class Variant(NamedTuple):
    """A kernel with the types of its arguments."""

    kernel: Any
    signature: tuple[Any, ...]


class _Cache(FunctionCache):
    def holds(self: Any, signature: tuple[Any, ...], codegen: Any) -> bool:
        return self._cache_file.load(self._index_key(signature, codegen)) is not None

    def load_overload(self: Any, sig: Any, target_context: Any) -> Any:
        """numba would first import its whole compiler, though finished code needs only the runtime."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs the next process its time, and not this one its plan
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]


def kernel(function: _Function) -> _Function:
    """Compiles a function at its first call, keeps the code on disk, and runs it without the GIL."""
    # numba notices changes to the kernel's own file only. Its name is part of the cache's key.
    files = _files_behind(function, set()) | {__file__, by_reference.__file__, steps.__file__}
    digest = hashlib.sha256(b"".join(Path(file).read_bytes() for file in sorted(files)))
    function.__qualname__ += "_" + digest.hexdigest()[:8]
    for name, kind in function.__annotations__.items():
        if name != "return" and by_reference.is_named_tuple(kind):
            by_reference.pass_by_reference(kind)
    options: Any = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    with suppress(RuntimeError):  # numba finds no folder that it may write to
        compiled._cache = _Cache(function)  # type: ignore[no-untyped-call]
    load = compiled._compile_for_args  # numba asks this for code that it does not have yet

    def code_for(*arguments: Any) -> Any:
        if (missing := _missing.get()) is None:
            return load(*arguments)
        if all(variant.kernel is not compiled for variant in missing):  # finding the types is slow
            variant = Variant(compiled, tuple(map(compiled.typeof_pyval, arguments)))
            if _loading.get() and is_cached(variant):
                return load(*arguments)
            missing.append(variant)
        return np.errstate(all="ignore")(function)  # hashes overflow on purpose

    compiled._compile_for_args = code_for
    KERNELS.append(compiled)
    return cast(_Function, compiled)


def has_cache(kernel: Any) -> bool:
    return isinstance(kernel._cache, _Cache)


def is_cached(variant: Variant) -> bool:
    kernel, signature = variant
    return has_cache(kernel) and kernel._cache.holds(signature, kernel.targetctx.codegen())


@contextmanager
def without_compiling(*, loading: bool = False) -> Iterator[list[Variant]]:
    """Kernels that are not loaded run as plain Python, which is quicker where they have little to do.

    Lists them as they were first called. With `loading`, those in the cache are loaded instead, which has to
    wait for any thread that is compiling.
    """
    missing: list[Variant] = []
    tokens = _missing.set(missing), _loading.set(loading)
    try:
        yield missing
    finally:
        _missing.reset(tokens[0])
        _loading.reset(tokens[1])


def _files_behind(function: Callable[..., Any], files: set[str]) -> set[str]:
    """The function's file, and those of the steps and rules that it can call."""
    files.add(function.__code__.co_filename)
    for value in list(function.__globals__.values()):
        if (
            isinstance(value, FunctionType)
            and value in _callable_from_kernels
            and value.__code__.co_filename not in files
        ):
            _files_behind(value, files)
    return files


def step(function: _Function) -> _Function:
    """A part of a kernel. It may not allocate, which spares the reference counts on its arguments."""
    _callable_from_kernels.add(function)
    steps.register_step(function, inline=True)
    return function


def large_step(function: _Function) -> _Function:
    """A step that is compiled once and called, where a copy in each place would take too long to compile."""
    _callable_from_kernels.add(function)
    steps.register_step(function, inline=False)
    return function


def shared_rule(function: _Function) -> _Function:
    """A plain function that kernels may call too."""
    return step(function)


@step
def first_at_least(ordered: Ints, value: int) -> int:
    """The first position in a sorted array that holds this value or more."""
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] < value else (low, middle)
    return low


@step
def holds(ordered: Ints, value: int) -> bool:
    at = first_at_least(ordered, value)
    return bool(at < len(ordered) and ordered[at] == value)
