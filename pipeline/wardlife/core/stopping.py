"""Remember that the run was told to stop, so that nothing is retried or published afterwards."""

_requests: list[BaseException] = []


def request_stop(interruption: BaseException) -> None:
    """Record a request to stop, as the exception that should end the run."""
    _requests.append(interruption)


def raise_if_stopped() -> None:
    """End the run if it was told to stop, even where a library swallowed the first interruption."""
    if _requests:
        raise _requests[0]
