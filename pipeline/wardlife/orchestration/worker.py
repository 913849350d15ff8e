"""The code that a Dask worker imports to run a block of work. It must not import Prefect."""

from typing import Any

from wardlife_kernels.threads import using_threads


class Opaque:
    """A wrapper that hides a value from Prefect and Dask, which search lists, tuples and dataclasses for futures."""

    def __init__(self, contents: Any) -> None:
        self.contents = contents


def run_block(work: Opaque) -> Opaque:
    """Call the wrapped function on one thread, since Dask gives each core its own block, and wrap the result."""
    with using_threads(1):
        return Opaque(work.contents())
