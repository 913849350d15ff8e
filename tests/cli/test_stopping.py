import signal

import pytest

from wardlife.cli.stopping import clearing_up_when_stopped


@pytest.fixture(autouse=True)
def interruptible():
    """A shell starts its background jobs with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_stop_that_a_library_turns_into_another_error_is_still_a_stop(number, status):
    with pytest.raises(SystemExit) as stopped, clearing_up_when_stopped():
        try:
            signal.raise_signal(number)
        except BaseException as error:
            raise ImportError("initialization failed") from error
    assert stopped.value.code == status


def test_a_stop_that_prefect_caught_and_then_tripped_over_is_still_a_stop():
    from prefect.exceptions import TerminationSignal

    with pytest.raises(SystemExit) as stopped, clearing_up_when_stopped():
        try:
            raise TerminationSignal(signal=signal.SIGTERM)
        finally:
            raise ValueError("Task run is not set")
    assert stopped.value.code == 143


def test_other_errors_pass_through():
    with pytest.raises(ImportError), clearing_up_when_stopped():
        raise ImportError
