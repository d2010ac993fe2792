import threading

import pytest

from lifesign.edge.frontend.threads import side_by_side


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_chunks_are_finished_in_turn_whatever_was_done_ahead(threads):
    finished, is_ahead = [], threading.Event()

    def ahead(number):
        is_ahead.set()
        return -number

    def in_turn(number, guess):
        assert threads == 1 or is_ahead.wait(60)
        finished.append((number, guess))
        return 2 * number

    assert list(side_by_side(ahead, range(99), threads, in_turn)) == [(number, 2 * number) for number in range(99)]
    assert [number for number, guess in finished if guess in (None, -number)] == list(range(99))


def test_a_fault_in_a_job_that_was_taken_over_comes_out_as_itself():
    is_released = threading.Event()

    def work(_):
        if threading.current_thread() is not threading.main_thread():
            return is_released.wait()
        is_released.set()
        raise OSError("unplugged")

    with pytest.raises(OSError, match="unplugged"):
        list(side_by_side(work, range(9), 2))


def test_what_was_read_before_a_fault_still_comes_out():
    def chunks():
        yield from range(3)
        raise OSError("unplugged")

    stream = side_by_side(str, chunks(), 2)
    assert [next(stream)[1] for _ in range(3)] == ["0", "1", "2"]
    with pytest.raises(OSError, match="unplugged"):
        next(stream)
