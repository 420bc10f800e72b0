"""The one home of numba's options. Kernels cannot raise or allocate, so their machine code runs without numba."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {"error_model": "numpy", "_nrt": False}
_UNWRAPPED = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **OPTIONS}
STEPS: set[str] = set()


def kernel(function: Function) -> Function:
    """Compile a function for other kernels to call."""
    return _compiled(function, forceinline=False)  # left unsaid, that is inherited from the first caller


def step(function: Function) -> Function:
    """Like `kernel`, for one round over a group. It is never inlined, so it shows in a profile."""
    STEPS.add(f"{len(function.__name__)}{function.__name__}B")  # as it stands in numba's name for the function
    return kernel(function)


def inline(function: Function) -> Function:
    """Like `kernel`, for a small or hot function that should always become part of its caller."""
    return _compiled(function, forceinline=True)


def _compiled(function: Function, forceinline: bool) -> Function:
    """numba would compile the function again for each constant that it is passed. LLVM folds those anyway."""
    dispatcher = numba.njit(forceinline=forceinline, **_UNWRAPPED)(function)
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda types, named: template_for(list(map(numba.types.unliteral, types)), named)
    return dispatcher


def entry(*pointees: type) -> Callable[[Function], Function]:
    """Export a function that takes pointers to these ctypes types and returns an integer."""

    def mark(function: Function) -> Function:
        function.pointees = pointees  # type: ignore[attr-defined]
        return function

    return mark
