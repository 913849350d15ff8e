"""The decorator that compiles a function with Numba, and a hook that reports when compilation starts."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from wardlife_kernels.cache import enable_cache

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: it breaks NaN checks, and would let results differ between vector and scalar code.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Have Numba compile a function on its first call, and cache the machine code on disk.

    The compiled function releases the GIL, so `threads.in_parallel` can spread it over the cores.
    """
    if numba.config.DISABLE_JIT:
        # Compiled code gives no warning for integer overflow or division by zero, so neither does this.
        return np.errstate(all="ignore")(function)
    compiled = numba.njit(**_OPTIONS)(function)
    enable_cache(compiled)
    return cast(Function, compiled)


@contextmanager
def on_compilation(callback: Callable[[], None]) -> Iterator[None]:
    """Call `callback` each time Numba starts to compile a function inside this block.

    It is not called when machine code is loaded from the cache.
    """

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            callback()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
