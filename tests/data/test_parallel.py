import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest
from threadpoolctl import ThreadpoolController, threadpool_limits

from ovl_audit.data.parallel import one_blas_thread, parallel_map


def test_results_keep_their_order_when_a_later_item_is_done_first():
    second_done = threading.Event()

    def work(item):
        if item == 0:
            assert second_done.wait(60)
        second_done.set()
        return item

    assert list(parallel_map(work, range(9), threads=2)) == list(range(9))


def test_an_endless_stream_is_read_only_a_little_ahead_and_an_error_ends_the_work():
    items, before = count(), set(threading.enumerate())
    with pytest.raises(ZeroDivisionError):
        list(parallel_map(lambda item: 1 / (item - 10), items, threads=2))
    assert next(items) <= 14
    assert set(threading.enumerate()) <= before


def test_the_limit_is_lifted_even_after_use_from_many_threads():
    libraries = ThreadpoolController().select(user_api="blas")

    def threads():
        return {library["num_threads"] for library in libraries.info()}

    def limited(_=None):
        with one_blas_thread():
            return threads()

    with threadpool_limits(2), ThreadPoolExecutor(4) as pool:
        before = threads()
        assert before == {2}
        assert limited() == {1}
        list(pool.map(limited, range(200)))
        assert threads() == before
