"""Numba's options, set once."""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from wardlife_kernels.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: it breaks NaN checks, and would let results differ between vector and scalar code.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

_stamps: dict[str, str] = {}


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. `threads.in_parallel` spreads a kernel over the cores."""
    if numba.config.DISABLE_JIT:
        # Compiled code wraps integers round and divides by zero without a word.
        return np.errstate(all="ignore")(function)
    # Numba notices a change only in a kernel's own file. The stamp, which goes into the cache's file
    # name, keeps an upgrade from reusing code built on an older version of a kernel that this one calls.
    function.__qualname__ += f"_{_stamp(function)}"
    compiled = numba.njit(**_OPTIONS)(function)
    compiled._cache = KernelCache(function)  # Where `cache=True` puts Numba's own.
    return cast(Function, compiled)


def _stamp(function: Callable[..., Any]) -> str:
    """A digest of the function's module and of the modules whose kernels it imports."""
    if function.__module__ not in _stamps:
        called = {value.__module__ for value in function.__globals__.values() if hasattr(value, "py_func")}
        digest = hashlib.sha256(Path(inspect.getfile(function)).read_bytes())
        digest.update("".join(_stamps.get(module, "") for module in sorted(called)).encode())
        _stamps[function.__module__] = digest.hexdigest()[:8]
    return _stamps[function.__module__]


@contextmanager
def on_compilation(tell: Callable[[], None]) -> Iterator[None]:
    """Call `tell` whenever a kernel starts to compile, as opposed to loading from the cache."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            tell()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
