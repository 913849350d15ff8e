"""The code that a Dask worker imports to run a piece of work. It must not import Prefect."""

import pickle
import sys
from pkgutil import resolve_name
from typing import Any

import cloudpickle
import numpy as np
import pyarrow as pa

from wardlife_kernels.threads import using_threads

_CODEC = "zstd"
"""Counts are mostly small whole numbers, so this makes a year's input a tenth of its size."""


class Opaque:
    """A pickled and compressed value on its way to or from a worker.

    The wrapper hides it from Prefect and Dask, which search lists, tuples and dataclasses for futures, and which log
    the arguments of a task that fails.
    """

    def __init__(self, contents: Any) -> None:
        packed = pa.BufferOutputStream()
        with pa.CompressedOutputStream(packed, _CODEC) as stream:
            _ExactPickler(stream).dump(contents)
        self._packed = packed.getvalue()

    def unpack(self) -> Any:
        """Return a new copy of the value."""
        with pa.CompressedInputStream(pa.BufferReader(self._packed), _CODEC) as stream:
            return pickle.load(stream)


class _ExactPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler that keeps two things which ordinary pickling loses, and on which results can depend.

    One is the identity of wardlife's constants, so that a test such as `spec is GAPS` still holds. The other is each
    array's strides. They decide the order in which NumPy adds its elements, and so the last digit of a sum.
    """

    def __init__(self, stream: Any) -> None:
        super().__init__(stream, pickle.HIGHEST_PROTOCOL)
        self._constants = _constant_names()

    def reducer_override(self, value: Any) -> Any:
        if name := self._constants.get(id(value)):
            return resolve_name, (name,)
        if type(value) is np.ndarray and not (value.flags.c_contiguous or value.dtype.hasobject):
            return _with_strides, (np.ascontiguousarray(value), value.strides)
        return super().reducer_override(value)


def _constant_names() -> dict[int, str]:
    """Map the `id` of each constant that is an instance of one of wardlife's classes to its name, as `module:NAME`."""
    return {
        id(value): f"{module_name}:{name}"
        for module_name, module in sys.modules.copy().items()
        if module_name.startswith("wardlife.") and not module_name.startswith(__package__)
        for name, value in vars(module).copy().items()
        if name.isupper() and type(value).__module__.startswith("wardlife.")
    }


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
