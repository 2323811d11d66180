import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

from labsync.base.blas import one_blas_thread


def threads():
    return [one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"]


def test_the_last_caller_to_leave_gives_the_user_their_threads_back():
    np.ones((2, 2)) @ np.ones(2)
    with threadpool_limits(2):
        before = threads()
        with one_blas_thread:
            with one_blas_thread:
                pass
            inside = threads()
        assert (set(inside), threads()) == ({1}, before)
