"""Run each stage of the pipeline as a named Prefect task, without letting Prefect see the stage's data."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from prefect import State, Task
from prefect.cache_policies import NO_CACHE
from prefect.states import Cancelled, Failed

from wardlife.core.errors import InputError
from wardlife.core.runner import Progress, Runner
from wardlife.core.stopping import RunCancelled

T = TypeVar("T")
Block = TypeVar("Block")
MapOnCluster = Callable[[Callable[[Any], Any], Sequence[Any], Progress], list[Any]]
"""A function that applies a function to each block of work on a Dask cluster, and returns the results in order."""
RedactError = Callable[[Exception], str]
"""A function that describes an error without quoting any count, so that a Prefect server may be told of it."""


class PrivateCall(Generic[T]):
    """The work of a task or flow, with its arguments and result kept where Prefect cannot hash, inspect or store them.

    If `redact` is given, errors are hidden from Prefect too, and Prefect gets only the text that `redact` returns.
    """

    def __init__(
        self,
        work: Callable[[], T],
        redact: RedactError | None = None,
        approve_retry: Callable[[BaseException], bool] | None = None,
    ) -> None:
        self._work = [work]
        self._redact = redact
        self._approve_retry = approve_retry
        self._value: list[T] = []
        self.error: BaseException | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Pickle as empty. Prefect sends Dask workers a copy of the flow and the task, which must carry no data."""
        return {}

    def run(self) -> State | None:
        """Do the work inside a task or flow. Return None on success, or else the state that Prefect should record.

        Bad input, a cancellation and a redacted error become states, so Prefect logs no traceback for them. Any
        other error is raised.
        """
        self.error = None
        try:
            self._value.append(self._work[0]())
        except RunCancelled as cancellation:
            self.error = cancellation
            return Cancelled(message=f"Stopped: {cancellation}")
        except Exception as error:
            self.error = error
            if not (self._redact or isinstance(error, InputError)):
                raise
            return Failed(message=(self._redact or str)(error))
        return None

    def should_retry(self) -> bool:
        """Return whether the last attempt failed with an error that is worth another try.

        The function `approve_retry`, given to the constructor, decides. Without one, nothing is retried.
        """
        return bool(self.error and self._approve_retry and self._approve_retry(self.error))

    def result(self, state: State) -> T:
        """Return the work's value or raise its error, given the final state of its task or flow.

        The references to the work and its value are dropped, since Prefect may keep a task after it has run.
        """
        self._work.clear()
        if self.error:
            raise self.error
        if not state.is_completed():
            state.result()  # Raises whatever else went wrong.
        return self._value.pop()


def uncached_task(function: Callable[..., Any], name: str, **options: Any) -> Task[..., Any]:
    """Wrap a function as a Prefect task whose result is neither cached nor stored."""
    return Task(function, name=name, cache_policy=NO_CACHE, persist_result=False, **options)


class PrefectRunner(Runner):
    """A `Runner`, which executes the pipeline's stages, that makes each stage a task of the current Prefect flow.

    With `map_on_cluster`, blocks of work go to a Dask cluster. With `redact`, the server sees only redacted errors.
    """

    def __init__(
        self,
        progress: Progress | None = None,
        map_on_cluster: MapOnCluster | None = None,
        redact: RedactError | None = None,
    ) -> None:
        super().__init__(progress)
        self._map_on_cluster = map_on_cluster
        self._redact = redact

    def map(self, function: Callable[[Block], T], blocks: Sequence[Block]) -> list[T]:
        """Apply a pure function to each block of work, on the Dask cluster if there is one."""
        if self._map_on_cluster is None:
            return super().map(function, blocks)
        return self._map_on_cluster(function, blocks, self.progress)

    def _call_with_retries(self, name: str, attempt: Callable[[], T], delays: Sequence[float]) -> T:
        """Run `attempt` as one Prefect task. Prefect makes the retries, so that its server records them."""
        call = PrivateCall(attempt, self._redact, self._approve_retry)

        def run() -> State | None:
            return call.run()

        task = uncached_task(
            run,
            name,
            task_run_name=name,
            retries=len(delays),  # Given even when 0, as an office's Prefect settings may retry every task.
            retry_delay_seconds=list(delays),
            retry_condition_fn=lambda *_, **__: call.should_retry(),
        )
        return call.result(task(return_state=True))
