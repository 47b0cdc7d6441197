import pytest
from pydantic import ValidationError

from daq.settings.probe_sheet import with_probes
from procedures.settings import Probe

LOOP = {"output": "current", "span": ["150 degC", "-50 degC"]}


def probe(tolerance, **keys):
    usual = {"serial": "T", "readout": "meter", "channel": 1, "max_temperature": "200 degC"}
    return Probe.model_validate(usual | {"tolerance": tolerance} | keys)


@pytest.mark.parametrize(
    ("tolerance", "limit_k", "name"),
    [
        ({"of_span": "0.1 %"}, 0.2, "±0.2 °C (0.1 % of span)"),
        ({"of_span": "0,05%", "limit": "0.15 K"}, 0.25, "±0.25 °C (including 0.05 % of span)"),
    ],
)
def test_the_limit_is_a_share_of_the_span(tolerance, limit_k, name):
    limits = probe(tolerance, **LOOP).model_copy().tolerance.limits()
    assert (limits.limit_k(100), limits.name) == (pytest.approx(limit_k), name)


@pytest.mark.parametrize(
    ("tolerance", "keys", "message"),
    [
        ({"of_span": "0.1 %"}, {"output": "temperature"}, "belongs with output"),
        ({"of_span": "0.1 %"}, {"nominal": "100 ohm"}, "belongs with output"),
        ({"of_span": "0.1 %", "class": "A"}, LOOP, "give either"),
        ({"of_span": 0.1}, LOOP, "such as"),
        ({"of_span": "0.1 K"}, LOOP, "such as"),
        ({"of_span": "-1 %"}, LOOP, "such as"),
    ],
)
def test_a_share_that_cannot_be_meant_is_refused(tolerance, keys, message):
    with pytest.raises(ValidationError, match=message):
        probe(tolerance, **keys)


def test_a_sheet_may_have_the_sign_in_its_heading(tmp_path):
    sheet = "Serial,tolerance.of_span (%),span\nT,0.2,0 to 150 °C\n"
    (tmp_path / "p.csv").write_text(sheet, encoding="utf-8")
    shared = {"readout": "meter", "channel": 1, "max_temperature": "200 degC", "output": "current"}
    typed = {"probes": "p.csv", "probe_defaults": shared | {"tolerance": {"limit": "5 K"}}}
    [row] = with_probes(typed, tmp_path / "p.toml")[0]["probes"]
    assert Probe.model_validate(row).tolerance.limits().limit_k(0) == pytest.approx(0.3)
