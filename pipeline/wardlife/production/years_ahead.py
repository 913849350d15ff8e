"""Calculate the later years of a back series on a cluster, while earlier years are written.

The command reads and checks each year's input, and sends the counts to a worker. The worker does `calculate`, which
reads no file. When the year's turn comes, the command applies disclosure control, marks revisions and writes the
release. So the years are still released one at a time and in order, and no worker gets the secret of the noise.

On one machine the years are made in turn. A year already uses every core, so overlapping them would only take memory.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Protocol, TypeVar

from wardlife.core.runner import Runner
from wardlife.core.stopping import raise_if_stopped
from wardlife.production.compute import calculate
from wardlife.production.early_years import produce_what_is_possible
from wardlife.production.preparation import prepare
from wardlife.production.previous import PreviousRelease
from wardlife.production.release_noise import secret_for
from wardlife.production.releasing import EarlierReleases, Request, SentYear, read_for

T = TypeVar("T")


class Workers(Protocol):
    """Processes, perhaps on other machines, that can each calculate a year."""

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
