"""Readouts that can send one reading again let no changed digit through, however small."""

import re

import pytest

from tests.drivers.rig import simulated

FETCH_TWICE = [
    *("fluke-1594a", "fluke-1595a", "additel-286", "fluke-8588a"),
    *("keithley-2700", "keithley-2701", "keysight-34970a"),
]
_LAST_DIGIT = re.compile(rb"(\d\.\d{3,})(\d)")


def with_another_last_digit(reply, _before):
    changed = _LAST_DIGIT.sub(lambda found: found[1] + b"%d" % (int(found[2]) ^ 1), reply, 1)
    return None if changed == reply else [(0.0, changed)]


@pytest.mark.parametrize("name", FETCH_TWICE)
def test_a_changed_last_digit_is_caught_in_whichever_reply_it_comes(name):
    rig = simulated("readout", name)
    channel, mangles = rig.channels[0], rig.lab.ports["it"].mangles
    rig.device.connect()
    sound = {rig.device.read(channel).ohms for _ in range(3)}
    assert len(sound) == 1
    for commands in range(16):
        rig.before_command(commands, lambda: mangles.append(with_another_last_digit))
        assert {rig.patiently(rig.device.read, channel).ohms for _ in range(8)} == sound
        assert not mangles
