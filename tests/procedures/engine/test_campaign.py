import pytest

from benchmarks.campaign import night
from benchmarks.drawn_nights import families


@pytest.mark.parametrize("seed", range(1, 9))
def test_a_night_of_random_faults_keeps_every_promise(seed):
    told = night(seed)
    assert told.broken == []
    assert told.readings > 100


def test_a_family_is_drawn_as_often_as_any_other_however_many_models_it_has():
    assert families("source")["sources.lauda"] == ["lauda"]
    assert families("readout")["readouts.isotech_millik"] == ["isotech-millik"]
