import re

import pytest

from tests.benches import dry_run, events, fixed, probe, source, sprt

ANY = {"fit": None, "tolerance": {"limit": "50 K"}}


def test_a_prompt_names_the_hot_source_and_what_to_do_in_order(tmp_path):
    procedure = {
        "sampling": {"interval": "1 min", "count": 6},
        "points": ["Sn"],
        "shared_channels": True,
        "probes": [sprt("S", 10, **ANY), sprt("T", 10, **ANY)],
    }
    places, targets = {}, set()
    for prompt in events(fixed(tmp_path, procedure), "prompt"):
        text, moves = prompt.data["text"], prompt.data.get("moves") or {}
        leaving = {name: to for name, to in moves.items() if places.get(name) == "tin"}
        warning = re.match(r"Take care: tin \(the Sn cell\) is at about (\d+) °C\. ", text)
        assert warning or not (leaving or prompt.data["action"] == "cold-rod"), text
        assert not warning or 60 < int(warning[1]) < 240
        for name, to in leaving.items():
            assert f"Take {name} out of tin" in text
            assert ("cool in air, to below 60 °C. Then put it in water" in text) == (to == "water")
        if any(to == "tin" and places.get(name) == "water" for name, to in moves.items()):
            assert "Dry it. Then put it in tin" in text
            assert warning or not targets
        targets |= set(leaving.values())
        places |= moves
    assert targets == {None, "water"}


@pytest.mark.parametrize(
    ("points", "care"),
    [
        ([300, 200, 100], "Let them cool in air, to about 100 °C. Then put them in block"),
        ([300, 200, 20], "Let them cool in air, to below 60 °C. Then put them in block"),
        ([-20, 200, 250, 300], "Let them warm in air, and dry them. Then put them in hot"),
    ],
)
def test_a_move_between_blocks_says_what_the_probes_need_on_the_way(tmp_path, points, care):
    procedure = {"source": ["block", "hot"], "points": [f"{t_c} degC" for t_c in points]}
    procedure |= {"point_order": "as-listed", "sampling": {"interval": "1 min", "count": 4}}
    procedure["probes"] = [probe("A", 10, max_temperature="400 degC")]
    run = dry_run(tmp_path, procedure, {"sources": {"hot": source("fluke-9143", 103)}})
    (prompt,) = events(run, "prompt")
    assert care in prompt.data["text"]
