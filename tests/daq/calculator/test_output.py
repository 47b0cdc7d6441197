from tests.daq.certificates import reading


def test_a_display_is_printed_to_its_own_step(monkeypatch, capsys, tmp_path):
    table = tmp_path / "indicator.csv"
    table.write_text("t_C,indicated_C\n0.01,0.0\n100.034,100.6\n", encoding="utf-8")
    _, out, _ = reading.prtcal(monkeypatch, capsys, "fit", str(table), "--resolution", "0.1")
    assert "100.6" in out.split()
