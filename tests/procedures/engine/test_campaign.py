import pytest

from benchmarks.campaign import night


@pytest.mark.parametrize("seed", range(1, 9))
def test_a_night_of_random_faults_keeps_every_promise(seed):
    told = night(seed)
    assert told.broken == []
    assert told.readings > 100
