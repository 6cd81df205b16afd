from threadpoolctl import threadpool_info, threadpool_limits

from offbalance.monitor import pipeline
from tests.support import example_data, example_plant


def thread_counts():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_a_check_uses_one_thread_and_leaves_the_callers_setting(monkeypatch):
    seen, find = [], pipeline.find_imbalances
    monkeypatch.setattr(pipeline, "find_imbalances", lambda *a: seen.append(thread_counts()) or find(*a))
    with threadpool_limits(2, "blas"):
        before = thread_counts()
        pipeline.check(example_plant("digester"), example_data("digester_cod"))
        assert thread_counts() == before
    assert seen == [{1} if before else set()]  # Apple's library offers no control
