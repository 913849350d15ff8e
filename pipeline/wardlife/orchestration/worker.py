"""The code that a Dask worker imports to run a block of work. It must not import Prefect."""

from typing import Any

from wardlife_kernels.threads import using_threads


class Opaque:
    """A wrapper that hides a value from Prefect and Dask, which search lists, tuples and dataclasses for futures."""

    def __init__(self, contents: Any) -> None:
        self.contents = contents


def run_block(work: Opaque) -> Opaque:
    """Call the function that `work` wraps, on a Dask worker, and return its result wrapped in the same way.

    The function is limited to one thread, since Dask already runs a separate piece of work on each core.
    """
    with using_threads(1):
        return Opaque(work.contents())
