"""What a Dask worker imports to work on a block. It must not bring in Prefect."""

from typing import Any

from wardlife_kernels.threads import using_threads


class Opaque:
    """Prefect and Dask look inside lists, tuples and dataclasses for futures. They leave a plain object shut."""

    def __init__(self, contents: Any) -> None:
        self.contents = contents


def work_on(work: Opaque) -> Opaque:
    """Dask gives each core a block, so a block takes one core."""
    with using_threads(1):
        return Opaque(work.contents())
