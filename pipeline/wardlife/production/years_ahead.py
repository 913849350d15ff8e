"""Calculate the later years of a back series on a cluster, or in the background, while earlier years are written.

The command reads and checks each year's input, and sends the counts to a worker. The worker does `calculate`, which
reads no file. When the year's turn comes, the command applies disclosure control, marks revisions and writes the
release. So the years are still released one at a time and in order, and no worker gets the secret of the noise.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Protocol, TypeVar

from wardlife.core.memory import is_large
from wardlife.core.runner import Runner
from wardlife.core.stopping import raise_if_stopped
from wardlife.production.compute import calculate
from wardlife.production.early_years import produce_what_is_possible
from wardlife.production.preparation import prepare
from wardlife.production.previous import PreviousRelease
from wardlife.production.release_noise import secret_for
from wardlife.production.releasing import EarlierReleases, Request, SentYear, read_for
from wardlife_kernels.threads import thread_count

T = TypeVar("T")

FEWEST_AREAS_TO_OVERLAP = 1000
"""With fewer areas, a year is calculated too quickly to gain from being calculated in the background."""


class Workers(Protocol):
    """Threads or processes, perhaps on other machines, that can each calculate a year."""

    def count(self) -> int:
        """Return how many there are. It may be 0 until some work has been sent."""

    def send(self, work: Callable[[], T]) -> Callable[[], T]:
        """Start `work` on a worker. Return a function that waits, and then returns its result or raises its error."""


def sending_ahead(requests: Iterable[Request], workers: Workers, runner: Runner) -> Iterator[Request]:
    """Yield each request in turn, once its calculation has been sent and so has a later year's for each worker.

    A request that needs no calculation is yielded as it is. So is one that meets an error here. It meets that error
    again in its turn, where it is reported and recorded like that of any other run.
    """
    queue: deque[Request] = deque()
    for request in requests:
        with suppress(Exception):
            sending = partial(produce_what_is_possible, request, partial(_sent, workers=workers))
            request, _ = runner.stage(f"read and check the input for {request.year}", sending)
        raise_if_stopped()
        queue.append(request)
        while queue and (queue[0].sent is None or len(queue) > workers.count()):
            yield queue.popleft()
    while queue:
        yield queue.popleft()


def overlapping(requests: Iterable[Request], runner: Runner) -> Iterator[Request]:
    """Yield each request in turn, and have the next year calculated on this machine's spare cores meanwhile.

    Reading and writing use little more than one core. The first year that is read shows how large the country is.
    A very large one is not overlapped, since two years are then in memory at once.
    """
    remaining = iter(requests)
    for request in remaining:
        yield request
        areas = request.shared.areas if request.shared else ()
        if thread_count() > 1 and len(areas) >= FEWEST_AREAS_TO_OVERLAP and not is_large(areas):
            yield from sending_ahead(remaining, _Background(), runner)


class _Background:
    """One worker in this process. Its threads are daemons, so that a command that has stopped need not wait for it."""

    def __init__(self) -> None:
        self._busy = threading.Lock()

    def count(self) -> int:
        return 1

    def send(self, work: Callable[[], T]) -> Callable[[], T]:
        future: Future[T] = Future()

        def run() -> None:
            with self._busy:
                try:
                    future.set_result(work())
                except BaseException as error:
                    future.set_exception(error)

        threading.Thread(target=run, daemon=True).start()
        return future.result


def _sent(request: Request, workers: Workers) -> Request:
    """Read a year's input and send it to a worker, unless its release stands. Return the request that awaits it."""
    config, snapshot, earlier = request.config, request.snapshot(), EarlierReleases.read(request)
    secret_for(config, request.root)  # A wrong secret would make the work useless.
    if earlier.made_from(snapshot):
        return request
    previous = earlier.previous
    keep_units = PreviousRelease.of(previous, snapshot, "", "").keep_units if previous else None
    prepared = prepare(read_for(request, snapshot, previous, Runner()), config, keep_units)
    receive = workers.send(partial(calculate, prepared, config, Runner()))
    return replace(request, sent=SentYear(snapshot, previous, receive))
