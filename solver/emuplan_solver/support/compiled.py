"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba

from emuplan_solver.support import by_reference, steps
from emuplan_solver.support.arrays import Ints

_Function = TypeVar("_Function", bound=Callable[..., Any])
_callable_from_kernels: set[Callable[..., Any]] = set()
_interpreting = ContextVar("interpreting", default=False)
KERNELS: list[Any] = []


def kernel(function: _Function) -> _Function:
    """Compiles a function at its first call, keeps the code on disk, and runs it without the GIL."""
    # numba notices changes to the kernel's own file only. Its name is part of the cache's key.
    files = _files_behind(function, set()) | {__file__, by_reference.__file__, steps.__file__}
    digest = hashlib.sha256(b"".join(Path(file).read_bytes() for file in sorted(files)))
    function.__qualname__ += "_" + digest.hexdigest()[:8]
    for name, kind in function.__annotations__.items():
        if name != "return" and by_reference.is_named_tuple(kind):
            by_reference.pass_by_reference(kind)
    options: Any = {"cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    load = compiled._compile_for_args  # numba asks this for code that it does not have yet
    compiled._compile_for_args = lambda *args, **named: (
        function if _interpreting.get() else load(*args, **named)
    )
    KERNELS.append(compiled)
    return cast(_Function, compiled)


@contextmanager
def without_compiling() -> Iterator[None]:
    """Kernels that are not loaded yet run as plain Python, which is quicker where they have little to do."""
    token = _interpreting.set(True)
    try:
        yield
    finally:
        _interpreting.reset(token)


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
