import threading

import numpy as np
import pytest

from wardlife_kernels.threads import Meanwhile, in_parallel, thread_count, using_threads


def test_work_meanwhile_runs_in_order_on_another_thread_and_keeps_the_limit():
    done = []
    with using_threads(3), Meanwhile() as meanwhile:
        meanwhile.start(lambda: done.append("never asked for"))
        second = meanwhile.start(lambda: (list(done), threading.get_ident(), thread_count()))
        before, thread, threads = second()
    assert (before, threads) == (["never asked for"], 3)
    assert thread != threading.get_ident()


@pytest.mark.parametrize(("threads", "allowed"), [(1, True), (2, False)])
def test_with_no_core_or_memory_to_spare_work_waits_and_is_done_once(threads, allowed):
    done = []
    with using_threads(threads), Meanwhile(allowed=allowed) as meanwhile:
        result = meanwhile.start(lambda: done.append(threading.get_ident()))
        assert done == []
        result()
        result()
    assert done == [threading.get_ident()]


@pytest.mark.parametrize("threads", [1, 2])
def test_an_error_meanwhile_reaches_whoever_asks_for_the_result(threads):
    with using_threads(threads), Meanwhile() as meanwhile:
        result = meanwhile.start(lambda: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            result()


@pytest.mark.parametrize(
    ("count", "fewest", "sizes"),
    [(0, 1, [0]), (3, 1, [1, 1, 1]), (19, 10, [19]), (25, 10, [13, 12]), (160, 1, [10] * 16)],
)
def test_pieces_cover_the_work_and_none_is_too_small_to_hand_over(count, fewest, sizes):
    pieces = []
    with using_threads(2):
        in_parallel(lambda start, stop: pieces.append(range(start, stop)), count, fewest=fewest)
    pieces.sort(key=lambda piece: piece.start)
    assert list(map(len, pieces)) == sizes
    np.testing.assert_array_equal([each for piece in pieces for each in piece], np.arange(count))
