"""Run the blocks of a study side by side on one machine."""

from collections.abc import Callable, Sequence
from itertools import count
from typing import TypeVar

from wardlife.core.runner import Runner
from wardlife_kernels.threads import parallel_map

T = TypeVar("T")
Block = TypeVar("Block")


class ThreadedRunner(Runner):
    """A `Runner` that gives each block of work a thread, for blocks that are too small to gain from their own."""

    def map(self, function: Callable[[Block], T], blocks: Sequence[Block]) -> list[T]:
        """Apply a pure function to several blocks of work at a time, and return the results in order."""
        done = count(1)

        def work(block: Block) -> T:
            result = function(block)
            self.progress.advance(next(done), len(blocks))
            return result

        return parallel_map(work, blocks)
