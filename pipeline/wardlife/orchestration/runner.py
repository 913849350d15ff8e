"""Each stage as a named Prefect task."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from prefect import State, Task
from prefect.cache_policies import NO_CACHE
from prefect.states import Failed

from wardlife.core.errors import InputError
from wardlife.core.runner import Progress, Runner

T = TypeVar("T")
Block = TypeVar("Block")
Spread = Callable[[Callable[[Any], Any], Sequence[Any], Progress], list[Any]]
Discreetly = Callable[[Exception], str]

RETRY_DELAYS = [2.0, 10.0]
"""Seconds before each further attempt."""


class Attempt(Generic[T]):
    """Work for a task or a flow. What it takes and gives stays here, where Prefect cannot hash, walk or store it.

    With `discreetly` its errors stay here too, and Prefect is told only what that makes of them.
    """

    def __init__(self, work: Callable[[], T], discreetly: Discreetly | None = None) -> None:
        self._work = [work]
        self._discreetly = discreetly
        self._value: list[T] = []
        self.error: Exception | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Prefect sends Dask's workers a copy of the flow and of the calling task. That must carry no data."""
        return {}

    def run(self) -> State | None:
        """Bad input is a failed state with its message. It is not raised, so gets no traceback."""
        self.error = None
        try:
            self._value.append(self._work[0]())
        except Exception as error:
            if not (self._discreetly or isinstance(error, InputError)):
                raise
            self.error = error
            return Failed(message=(self._discreetly or str)(error))
        return None

    def result(self, state: State) -> T:
        """Lets go of the work and its value, since Prefect may keep hold of a task after it has run."""
        self._work.clear()
        if self.error:
            raise self.error
        if not state.is_completed():
            state.result()  # Raises whatever else went wrong.
        return self._value.pop()


def plain_task(function: Callable[..., Any], name: str, **options: Any) -> Task[..., Any]:
    return Task(function, name=name, cache_policy=NO_CACHE, persist_result=False, **options)


class PrefectRunner(Runner):
    """For use inside a flow. `spread` runs blocks elsewhere."""

    def __init__(
        self,
        progress: Progress | None = None,
        spread: Spread | None = None,
        discreetly: Discreetly | None = None,
    ) -> None:
        super().__init__(progress)
        self._spread = spread
        self._discreetly = discreetly

    def stage(self, name: str, work: Callable[[], T], *, retry: bool = False) -> T:
        attempt = Attempt(work, self._discreetly)

        def run() -> State | None:
            return attempt.run()

        task = plain_task(
            run,
            name,
            task_run_name=name,
            retries=len(RETRY_DELAYS) if retry else 0,  # An office's Prefect settings may retry every task.
            retry_delay_seconds=RETRY_DELAYS,
            retry_condition_fn=lambda *_, **__: not isinstance(attempt.error, InputError),
        )
        with self.progress.stage(name):
            return attempt.result(task(return_state=True))

    def map(self, function: Callable[[Block], T], blocks: Sequence[Block]) -> list[T]:
        if self._spread is None:
            return super().map(function, blocks)
        return self._spread(function, blocks, self.progress)
