"""How kernels are compiled and cached."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compiles a function at its first call, keeps the code on disk, and runs it without the GIL."""
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def step(function: _Function) -> _Function:
    """A part of a kernel. It may not allocate, which spares the reference counts on its arguments."""
    return cast(_Function, register_jitable(_nrt=False, error_model="numpy")(function))


def shared_rule(function: _Function) -> _Function:
    """A plain function that kernels may call too."""
    return cast(_Function, register_jitable(function))
