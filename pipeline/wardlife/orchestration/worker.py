"""The code that a Dask worker imports to run a piece of work. It must not import Prefect."""

import io
import pickle
from typing import Any

import cloudpickle
import numpy as np

from wardlife_kernels.threads import using_threads


class Opaque:
    """A pickled value on its way to or from a worker.

    The wrapper hides it from Prefect and Dask, which search lists, tuples and dataclasses for futures, and which log
    the arguments of a task that fails.
    """

    def __init__(self, contents: Any) -> None:
        stream = io.BytesIO()
        _LayoutPickler(stream, pickle.HIGHEST_PROTOCOL).dump(contents)
        self._pickled = stream.getvalue()

    def unpack(self) -> Any:
        """Return a new copy of the value."""
        return pickle.loads(self._pickled)


class _LayoutPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler that keeps each array's layout in memory.

    NumPy adds an array's elements in an order that depends on its strides, which ordinary pickling changes. The last
    digit of a sum would then depend on where it was computed.
    """

    def reducer_override(self, value: Any) -> Any:
        if type(value) is np.ndarray and not (value.flags.c_contiguous or value.dtype.hasobject):
            return _with_strides, (np.ascontiguousarray(value), value.strides)
        return super().reducer_override(value)


def _with_strides(values: np.ndarray, strides: tuple[int, ...]) -> np.ndarray:
    """Return a copy of an array that has the given strides."""
    reaches = [(length - 1) * stride for length, stride in zip(values.shape, strides, strict=True)]
    memory = np.empty(sum(map(abs, reaches)) + values.itemsize, np.uint8)
    start = -sum(reach for reach in reaches if reach < 0)
    copy: np.ndarray = np.ndarray(values.shape, values.dtype, memory.data, start, strides)
    copy[...] = values
    return copy


def run_block(work: Opaque, threads: int) -> Opaque:
    """Call the function that `work` wraps, on a Dask worker and with so many threads, and wrap its result too."""
    with using_threads(threads):
        return Opaque(work.unpack()())
