"""Compilation of the hot loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk for later processes."""
    return cast(Function, numba.njit(cache=True, error_model="numpy")(function))


def light_kernel(function: Function) -> Function:
    """A kernel that makes no array, and so need not count references to those that it is given.

    The counting otherwise takes two thirds of a dispatch's time.
    """
    return cast(Function, numba.njit(cache=True, error_model="numpy", _nrt=False)(function))
