"""Call the stages of a run, report their progress, and retry those that meet a disk error.

`Runner` calls the stages directly. Its subclass in `orchestration` makes each stage a Prefect task.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from wardlife.core.memory import release_freed_memory
from wardlife.core.stopping import stoppable

T = TypeVar("T")
Block = TypeVar("Block")

RETRY_DELAYS = (2.0, 10.0)
"""The seconds to wait before each further attempt at a stage that may be retried."""


class Progress:
    """A listener that is told what a run is doing. This base class shows nothing."""

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Report that the named stage is running for as long as the `with` block lasts."""
        yield

    def advance(self, done: int, total: int) -> None:
        """Report that `done` of the current stage's `total` blocks of work are finished."""

    def compiling(self) -> None:
        """Report that the current stage must first compile a Numba kernel, which is slow."""

    def retrying(self, error: OSError) -> None:
        """Report that the current stage failed with `error`, and will be tried again."""


class Runner:
    """An object that runs the stages of a calculation, such as reading the input, and reports their progress.

    This base class runs them in the current process, without the Prefect workflow engine.
    """

    def __init__(self, progress: Progress | None = None) -> None:
        self.progress = progress or Progress()
        self.saves_memory = False
        """Whether each stage first hands freed memory back to the operating system, which costs a little time."""

    def stage(self, name: str, work: Callable[[], T], *, retry: bool = False) -> T:
        """Call `work` as one named stage of the run, and return its result.

        Set `retry` for a stage that reads or writes files and is safe to repeat: it is then tried again after an
        `OSError`. No stage is started or retried once the run has been told to stop.
        """

        def attempt() -> T:
            with stoppable():
                return work()

        if self.saves_memory:
            release_freed_memory()
        with stoppable(), self.progress.stage(name):
            return self._call_with_retries(name, attempt, RETRY_DELAYS if retry else ())

    def map(self, function: Callable[[Block], T], blocks: Sequence[Block]) -> list[T]:
        """Apply a pure function to each block of work, inside a stage, and return the results in order.

        The function and the blocks must be picklable, because a subclass may send them to Dask workers.
        """
        results = []
        for block in blocks:
            results.append(function(block))
            self.progress.advance(len(results), len(blocks))
        return results

    def _call_with_retries(self, name: str, attempt: Callable[[], T], delays: Sequence[float]) -> T:
        """Call `attempt`, and call it again after each of `delays` seconds while it fails with a disk error."""
        for delay in delays:
            try:
                return attempt()
            except Exception as error:
                if not self._approve_retry(error):
                    raise
            time.sleep(delay)
        return attempt()

    def _approve_retry(self, error: BaseException) -> bool:
        """Return whether a stage that failed with `error` should be tried again, and report the retry if so.

        Only an error from the operating system may pass. Bad input or a bug would fail in the same way again.
        """
        if isinstance(error, OSError):
            self.progress.retrying(error)
        return isinstance(error, OSError)
