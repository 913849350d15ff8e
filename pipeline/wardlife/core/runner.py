"""How stages are called. `Runner` calls them directly; the Prefect layer makes each one a task."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")
Block = TypeVar("Block")


class Progress:
    """Is told what a run is doing. This one says nothing."""

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        yield

    def advance(self, done: int, total: int) -> None:
        """So many blocks of the current stage are finished."""

    def compiling(self) -> None:
        """The current stage has to compile a kernel."""


class Runner:
    def __init__(self, progress: Progress | None = None) -> None:
        self.progress = progress or Progress()

    def stage(self, name: str, work: Callable[[], T], *, retry: bool = False) -> T:
        """Run one stage. `retry` marks a stage whose failure can pass, such as reading or writing."""
        with self.progress.stage(name):
            return work()

    def map(self, function: Callable[[Block], T], blocks: Sequence[Block]) -> list[T]:
        """Apply a pure function to each block, inside a stage. Both must pickle: they may go to workers."""
        results = []
        for block in blocks:
            results.append(function(block))
            self.progress.advance(len(results), len(blocks))
        return results
