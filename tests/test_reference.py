from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import ThreadpoolController, threadpool_limits

from ovl_audit.reference import one_blas_thread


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
