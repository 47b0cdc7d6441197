import re

from tests.benches import events, fixed, sprt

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
