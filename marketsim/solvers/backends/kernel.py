"""Compilation of the hot loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Nothing calls a kernel from C, and an entry for it would take time to compile.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk for later processes."""
    return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))


def inner_kernel(function: Function) -> Function:
    """One that only kernels call. With no entry from Python, it compiles a third sooner."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def light_kernel(function: Function) -> Function:
    """An inner kernel that makes no array, and so need not count references to those it is given.

    The counting otherwise takes two thirds of a dispatch's time.
    """
    return cast(Function, register_jitable(_nrt=False, **_OPTIONS)(function))
