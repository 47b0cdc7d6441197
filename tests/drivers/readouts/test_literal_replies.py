"""Replies as manuals and public logs print them, each given to the query that it answers.

No twin is used. A reply that no source prints, such as a setting read back, is in the usual form.
"""

import itertools
from collections.abc import Iterator

import pytest

from drivers.core.playback import Playback
from drivers.core.protocols import Channel, Host, LinkError, SettingRefused
from tests.drivers.models import create

NO_ERROR = {"SYST:ERR?": '0,"No error"'}
OHMS = Channel(1, 150.0)
LOOP = Channel(1, quantity="current")


class Answering(Playback):
    """A reply may be an iterator, for one that changes."""

    def __init__(self, replies):
        super().__init__(())
        self.replies, self.sent = replies, []

    def write_raw(self, data):
        self.sent.append(command := data.decode().strip())
        if (reply := self.replies.get(command)) is not None:
            self.waiting += f"{next(reply) if isinstance(reply, Iterator) else reply}\r\n".encode()


def talking(name, replies, **options):
    port = Answering(replies)
    return create("readout", name, Host(lambda: port, port.clock), **options), port.sent


def read(name, replies, channel=OHMS, **options):
    return talking(name, replies, **options)[0].read(channel)


RATIO = Channel(1, 90.0, 2**0.5 * 1e-3, "ratio", 100.0)


def test_f18_takes_only_the_fifth_balance_in_a_row_and_sends_codes():
    wandering = ["+0.2500000L", *["+0.2549000B"] * 4, "+0.2551300H", *["+0.2551200B"] * 4]
    bridge, sent = talking("asl-f18", {"?": itertools.chain(wandering, ["+0.2551234B"] * 9)})
    assert bridge.read(RATIO).value == 0.2551234
    bridge.close()
    assert (sent[0], sent[-1]) == ("ONL", "OFL")
    assert set(sent) == {"ONL", "OFL", "?", "CHK0", "MET0", "AU", "C13", "B1", "G4", "SRC2", "FRQ0"}


@pytest.mark.parametrize(("reply", "fault"), [("+0.2551234L", "stale"), ("+0.2551234E", "open")])
def test_f18_out_of_balance_gives_no_number(reply, fault):
    reading = read("asl-f18", {"?": reply}, RATIO)
    assert (reading.number, reading.fault) == (None, fault)


def test_microk_ratio():
    replies = {"*IDN?": "Isotech,microK,1,1", "MEAS:RAT2:REF1? 100,0.56": "2.5040680462E-001"}
    channel = Channel(2, 90.0, 0.56e-3, "ratio", 100.0)
    assert read("isotech-microk", replies, channel, reference_channel=1).value == 0.25040680462


ADDITEL = {
    "*IDN?": "'685022040027',TAU-HOST 1.1.1.0",
    'CHANnel:CONFig? "REF1"': "REF1,0,,3,1,0,1,10,4,Pt100(385),,,0,0",
    "SCAN:STARt?": "1000,REF1",
}
STAMPED = '"REF1,1281,1,6387817696{}200000,109.059745,109.060871,1001,1,22.5500;"'


def test_additel_gives_the_unfiltered_ohms_and_no_stamp_twice():
    polls = iter([*[STAMPED.format(83)] * 2, *[STAMPED.format(93)] * 99])
    readout, sent = talking("additel-286", ADDITEL | {"SCAN:DATA:Last? 2": polls})
    assert readout.connect().serial == "685022040027"
    assert readout.read(OHMS).ohms == 109.059745
    assert readout.read(OHMS).fault == "stale"
    assert sent.count('SCAN:STARt "1000,REF1"') > 1
    assert "*RST" not in sent


@pytest.mark.parametrize(
    ("reply", "quantity", "number", "fault"),
    [
        ('"REF1,1281,1,28.258167,28.258167,1001,1,33.512077;"', "resistance", 28.258167, None),
        ('"REF1,1281,1,28.258167,28.258167,1001,1,33.512077;"', "temperature", 33.512077, None),
        ('"REF1,1284,1,0.125,0.125,1001,1,64.0;"', "resistance", 125.0, None),
        ('"REF1,1281,0,1001,0;"', "resistance", None, "stale"),
        ('"REF1,1281,1,------,------,1001,1,------;"', "resistance", None, "open"),
    ],
)
def test_additel_with_no_stamp(reply, quantity, number, fault):
    channel = Channel(1, 150.0, quantity=quantity)
    reading = read("additel-286", ADDITEL | {"SCAN:DATA:Last? 2": reply}, channel)
    assert (reading.number, reading.fault) == (number, fault)


@pytest.mark.parametrize("name", ["isotech-tti22", "anton-paar-mkt50"])
def test_tti22(name):
    lines = (
        *("18.12.07 17:38:30", "R1= +125.02085 Ohm", "R2= +109.00070 Ohm", "T1= +64.6448 C"),
        *("T2= +23.1107 C", "SENSOR1= No:000002", "SENSOR2= No:000001"),
    )
    readout, _ = talking(name, {"GET DATA": "\r\n".join(lines)})
    asked = itertools.product(("resistance", "temperature"), (1, 2))
    found = [readout.read(Channel(n, 150.0, quantity=quantity)).number for quantity, n in asked]
    assert found == [125.02085, 109.0007, 64.6448, 23.1107]


def test_1586a_masks_its_status_and_erases_no_log():
    replies = {
        "*IDN?": "FLUKE,1586A,12345678,1.02",
        "ROUT:SCAN?": "101",
        "CONF?": '"FRES"',
        "STAT:OPER?": itertools.chain(
            ["0", "256", "272", "256"], itertools.cycle(["0", "256", "272"])
        ),
        "DATA:READ?": "1.090597e+02",
    }
    readout, sent = talking("fluke-1586a", replies)
    assert readout.read(Channel(101, 150.0)).ohms == 109.0597
    assert sent.count("STAT:OPER?") == 3 * sent.count("DATA:READ?") + 1
    assert not any("MEM" in command for command in sent)
    with pytest.raises(SettingRefused, match="goes on scanning"):
        read("fluke-1586a", replies | {"STAT:OPER?": "272"}, Channel(101, 150.0))


FLUKE_8508A = {"*IDN?": "FLUKE,8508A,123456789,2.04", "*ESR?": "0"}
HP_3458A = {"ID?": "HP3458A", "ERRSTR?": '0,"NO ERROR"'}


@pytest.mark.parametrize(
    ("name", "replies"),
    [
        ("fluke-8508a", FLUKE_8508A | {"X?": "+200.0000E+33"}),
        ("fluke-8508a", FLUKE_8508A | {"X?": "-200.0000E+33"}),
        ("keysight-3458a", HP_3458A | {"TARM SGL,1": " 1.000000000E+38"}),
    ],
)
def test_an_overload_that_is_not_scpis(name, replies):
    assert (read(name, replies).ohms, read(name, replies).fault) == (None, "open")


def test_8508a_reads_a_loop_on_the_range_above_20_ma():
    readout, sent = talking("fluke-8508a", FLUKE_8508A | {"X?": "+20.00120E-03"})
    assert readout.read(LOOP).value == 0.0200012
    assert "DCI 0.1" in sent


def test_8508a_shows_its_error():
    with pytest.raises(SettingRefused, match="1007"):
        read("fluke-8508a", FLUKE_8508A | {"*ESR?": "16", "EXQ?": "1007"})


def test_3458a_ends_its_replies_before_it_is_asked_anything():
    readout, sent = talking("keysight-3458a", HP_3458A | {"TARM SGL,1": " 1.090597450E+02"})
    assert readout.read(OHMS).ohms == 109.059745
    assert sent[:2] == ["END ALWAYS", "ID?"]
    assert {"OHMF 1000", "OCOMP ON"} <= set(sent)


@pytest.mark.parametrize(
    ("name", "identity", "prefix", "top", "needed"),
    [
        ("keithley-2010", "KEITHLEY INSTRUMENTS INC.,MODEL 2010,0636735,A10  /A02  ", ":SENS:", 1e3,
         ":CONF:FRES"),
        ("keithley-2002", "KEITHLEY INSTRUMENTS INC.,MODEL 2002,1,A10", ":SENS:", 200,
         ":SENS:FRES:AVER:STAT OFF"),
        ("keysight-34420a", "HEWLETT-PACKARD,34420A,0,1.0-1.0-1.0", "", 1e3, "FRES:POW:LIM ON"),
        ("fluke-8588a", "FLUKE,8588A,1,1.31", "", 1e3, "FRES:MODE TRUE"),
    ],
)  # fmt: skip
def test_a_scpi_meter(name, identity, prefix, top, needed):
    settings = {"FUNC": '"FRES"', "FRES:RANG": f"{top:+E}", "FRES:NPLC": "10"}
    settings |= {"FRES:OCOM": "1", "FRES:MODE": "TRUE", "FRES:LOWI": "1"}
    replies = {f"{prefix}{key}?": reply for key, reply in settings.items()}
    replies |= NO_ERROR | {"*IDN?": identity}
    readout, sent = talking(name, replies | dict.fromkeys(("READ?", "FETC?"), "+1.09059745E+02"))
    assert readout.read(OHMS).ohms == 109.059745
    assert needed in sent
    assert ("FUNC?" in " ".join(sent)) == (name != "fluke-8588a")
    assert read(name, replies | dict.fromkeys(("READ?", "FETC?"), "9.90000000E+37")).fault == "open"


def test_daq6510_sets_up_the_channel_itself():
    settings = {"FUNC": "FRES", "FRES:RANG": "1000", "FRES:NPLC": "10"}
    replies = {f":SENS:{key}? (@101)": reply for key, reply in settings.items()} | NO_ERROR
    replies |= {"*IDN?": "KEITHLEY INSTRUMENTS,MODEL DAQ6510,1,1.7.12b", "*LANG?": "SCPI"}
    readout, sent = talking("keithley-daq6510", replies | {"READ?": "1.090597E+02"})
    assert readout.read(Channel(101, 150.0)).ohms == 109.0597
    assert {":SENS:FRES:OCOM ON, (@101)", ":SENS:FRES:RANG 1000, (@101)"} <= set(sent)


def test_daq970a():
    replies = NO_ERROR | {"*IDN?": "Keysight Technologies,DAQ970A,MY1,A.02", "DATA:POIN?": "+1"}
    replies["FETC?"] = "+4.27150000E+00,101"
    assert read("keysight-daq970a", replies, Channel(101, 10.0)).ohms == 4.2715


DEWK = {"*IDN?": "FLUKE,1620A,A1,1.2", "TRIG:TIM?": "2", "SENS1:STAT?": "0"}
PRINTED = "07-23-2026 08:31:30, 23.19,C,  50.5,%,       0,C,       0,%\r\n"


@pytest.mark.parametrize(
    ("replies", "number", "fault"),
    [
        ({"MEAS? 1": "1,1,25.629,C,29.32,%,2003,9,16,11,2,38"}, (25.629, 29.32), None),
        ({"MEAS? 1": PRINTED + "1,1,25.629,C,29.32,%,2003,9,16,11,2,38"}, (25.629, 29.32), None),
        ({"MEAS? 1": "0,1,25.629,C,29.32,%,2003,9,16,11,2,38"}, (None, None), "stale"),
        ({"MEAS? 1": "1,1,0,C,0,%,2003,9,16,11,2,38", "SENS1:STAT?": "1"}, (None, None), "open"),
    ],
)
def test_1620a(replies, number, fault):
    for quantity, value in zip(("temperature", "humidity"), number, strict=True):
        reading = read("fluke-1620a", DEWK | replies, Channel(1, quantity=quantity))
        assert (reading.value, reading.fault) == (value, fault)


def test_1620a_takes_no_temperature_without_its_unit():
    with pytest.raises(LinkError, match="its units"):
        read("fluke-1620a", DEWK | {"MEAS? 1": "25.576,29.30"}, Channel(1, quantity="temperature"))


SUPER = {"*IDN?": "FLUKE,1594A,1,1", "SENS:AVER2?": "0", "STAT:OPER:COND?": "16"}


def test_the_test_conversions():
    replies = SUPER | {"INP1:PROB:IDEN?": '"PRT_A46002"'}
    replies['INP:PROB:TEST? "PRT_A46002",65.449411'] = "419.527,C"
    assert talking("fluke-1594a", replies)[0].convert(1, 65.449411) == 419.527
    replies = {"*IDN?": "HART,1529,1,1", "SENS:AVER:COUN?": "1"}
    replies |= {"FETC? 2": "1,2,0.01,C,14,5,35,2000,9,5", "CALC2:CONV:TEST? 100.0145": "0.0100"}
    assert talking("fluke-1529", replies)[0].convert(2, 100.0145) == 0.01
    replies = {"*IDN?": "HART,1502A,1,1", "FI": "0", "CU": "1", "U": "u: C", "CO=138.5": "100.0"}
    assert talking("fluke-1502a", replies)[0].convert(1, 138.5) == 100.0


@pytest.mark.parametrize("probe", ['""', '"A";*RST"', '"A",1;*RST', "NONE"])
def test_a_probes_name_never_becomes_a_command(probe):
    readout, sent = talking("fluke-1594a", SUPER | {"INP1:PROB:IDEN?": probe})
    with pytest.raises(SettingRefused, match="plain name"):
        readout.convert(1, 100.0)
    assert not any("TEST" in command for command in sent)
