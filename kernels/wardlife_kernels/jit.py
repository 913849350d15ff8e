"""Numba's options, set once."""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: it breaks NaN checks, and would let results differ between vector and scalar code.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

_QUICK_LOADING_VERSIONS = {(0, 68)}
"""`_load_quickly` rests on Numba's internals. A version that is not listed here loads in the usual way."""

_stamps: dict[str, str] = {}


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk. `threads.in_parallel` spreads a kernel over the cores."""
    # Numba notices a change only in a kernel's own file. The stamp, which goes into the cache's file
    # name, keeps an upgrade from reusing code built on an older version of a kernel that this one calls.
    function.__qualname__ += f"_{_stamp(function)}"
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Neither the install nor the user's cache folder can be written.
        return cast(Function, numba.njit(**_OPTIONS)(function))
    if numba.version_info.short in _QUICK_LOADING_VERSIONS:
        compiled._cache.load_overload = partial(_load_quickly, compiled._cache)
    return cast(Function, compiled)


def _load_quickly(cache: Any, signature: Any, context: Any) -> Any:
    """Before it loads cached code, Numba imports all that it needs to compile, SciPy included.

    That is a tenth of a national run, and loading needs only the runtime. Compiling does its own imports.
    """
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    with cache._guard_against_spurious_io_errors():
        return cache._load_overload(signature, context)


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
