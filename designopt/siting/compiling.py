"""The one way in which a hot loop is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Without the GIL two threads use two cores. The loops are handed all their arrays and allocate none, so
# they can do without reference counts (_nrt), which would double the time to compile them.
_FLAGS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def compiled(function: Function) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, **_FLAGS)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast(Function, numba.njit(**_FLAGS)(function))


def helper(function: Function) -> Function:
    """For what only compiled code calls. It must share its caller's file, or the cache would go stale."""
    flags = {**_FLAGS, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**flags)(function))
