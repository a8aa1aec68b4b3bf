"""How kernels are compiled and cached."""

import sys
import threading
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event
from numba.extending import intrinsic

# Neither "nnan" nor "ninf": the kernels rely on NaN to mark gaps and failures.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_FUSED = {"contract"}
_INNER = _OPTIONS | {"no_cpython_wrapper": True}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile an entry point on first use, and keep it on disk where that is possible."""
    try:
        return numba.njit(cache=True, fastmath=_FUSED, **_OPTIONS)(function)
    except RuntimeError:  # numba found no writable cache folder
        return numba.njit(fastmath=_FUSED, **_OPTIONS)(function)


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call."""
    return numba.njit(fastmath=_FUSED, **_INNER)(function)


def summing(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a helper whose sums may be taken in any order, so that they can be vectorised."""
    return numba.njit(fastmath=_FUSED | {"reassoc"}, **_INNER)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a helper into its caller, so that the caller's loop can be vectorised."""
    return numba.njit(fastmath=_FUSED, forceinline=True, **_INNER)(function)


@intrinsic
def use_widest_vectors(_context: Any) -> tuple[Any, Any]:
    """Let the calling function use AVX-512 in full. On Intel's CPUs, LLVM would use half of it."""

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        # llvmlite's own `add` refuses the attributes that it does not list.
        if isinstance(builder.function.attributes, set):
            set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return numba.types.none(), generate


class _CompileNotice(event.Listener):
    """Explains the pause, once, when one of our kernels is not in the cache."""

    def __init__(self) -> None:
        self._first = threading.Lock()

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""  # generated code has none
        ours = module.startswith("esmval_poolreg.")
        if ours and self._first.acquire(blocking=False):
            print(
                "esmval_poolreg: compiling kernels for this machine. This takes some seconds; "
                "later runs load them from a cache.",
                file=sys.stderr,
            )

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())
