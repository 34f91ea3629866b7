"""Decorators that compile the solvers' inner loops (kernels) with numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Nothing calls a kernel from C, and a C wrapper would take time to compile.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function on first use, and cache its machine code on disk for later processes."""
    return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))


def inner_kernel(function: Function) -> Function:
    """Compile a function that only kernels call.

    Leaving out the Python wrapper saves a third of the compilation time.
    """
    return cast(Function, register_jitable(**_OPTIONS)(function))


def light_kernel(function: Function) -> Function:
    """Compile an inner kernel that allocates no array, and so needs no reference counting.

    Reference counting would otherwise take two thirds of the time of an economic dispatch.
    """
    return cast(Function, register_jitable(_nrt=False, **_OPTIONS)(function))
