import pytest

from drivers import WrongInstrument
from tests.drivers.test_first_contact import HART, METER, Mock


@pytest.mark.parametrize(
    ("kind", "name", "replies", "advice"),
    [
        ("readout", "keithley-2700", METER, 'write driver = "keithley-2701"'),
        ("source", "hart-7102", HART, 'write driver = "hart-7103"'),
        ("source", "fluke-9142", {"*IDN?": "FLUKE,9143,1,1.00"}, 'write driver = "fluke-9143"'),
        ("source", "fluke-9142", {"*IDN?": "FLUKE,1594A,1,1.00"}, "That is a readout"),
        ("source", "fluke-9142", {"*IDN?": "FLUKE,7777,1,1.00"}, 'reported_model = "7777"'),
    ],
)
def test_a_run_suggests_a_sister_model_only_where_no_driver_fits(kind, name, replies, advice):
    with pytest.raises(WrongInstrument) as raised:
        Mock(replies).driver(kind, name).connect()
    said = str(raised.value)
    assert advice in said and ("reported_model" in said) == ("reported_model" in advice)
