import threading
from operator import neg

import pytest
from hypothesis import given
from hypothesis import strategies as st

from esmval_poolreg.stats.tasks import map_threads, thread_pool


@given(st.integers(1, 5), st.integers(0, 60))
def test_chained_maps_keep_their_order(threads, count):
    with thread_pool(threads) as each:
        assert list(each(str, each(neg, range(count)))) == [str(-i) for i in range(count)]


def test_the_caller_is_one_of_the_threads():
    together = threading.Barrier(3, timeout=60)

    def meet(_):
        together.wait()
        return threading.get_ident()

    used = set(map_threads(meet, range(12), 3))
    assert len(used) == 3
    assert threading.get_ident() in used


@pytest.mark.parametrize("in_caller", [True, False])
@pytest.mark.parametrize("kind", [ValueError, SystemExit])
def test_an_error_in_any_thread_reaches_the_caller(in_caller, kind):
    together, caller = threading.Barrier(2, timeout=60), threading.get_ident()

    def fail(_):
        together.wait()
        if (threading.get_ident() == caller) == in_caller:
            raise kind("the cause")

    with pytest.raises(kind, match="the cause"):
        list(map_threads(fail, range(2), 2))
