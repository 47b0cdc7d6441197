import logging
import threading

import pytest

from daq.errors import InputError
from daq.operator import notices
from daq.operator.notices import Notifier, check_urls
from tests.daq.stand_ins import PATIENCE_S, SECRET, Inbox, until

pytestmark = pytest.mark.usefixtures("own_locks")


def test_notices_arrive_in_order_and_as_typed(inbox):
    notifier = Notifier([inbox.url])
    notifier.send("first", "<b>PT-1</b> at 0 °C")
    notifier.send("second", "", alarm=True)
    notifier.close(PATIENCE_S)
    assert inbox.titles() == "first | second"
    assert [notice["type"] for notice in inbox.notices] == ["info", "failure"]
    assert inbox.notices[0]["message"] == "<b>PT-1</b> at 0 °C"


def test_a_hung_service_holds_up_nothing(inbox, capsys):
    with Inbox() as hung:
        hung.open.clear()
        notifier = Notifier([hung.url, inbox.url])
        notifier.send("done", "all well")
        until(inbox.titles)
        notifier.close(0.01)
        assert not hung.notices
        hung.open.set()
    assert "notices.urls[1]" in capsys.readouterr().err


def test_a_refused_notice_is_tried_again(inbox):
    inbox.status = 503
    notifier = Notifier([inbox.url])
    notifier.send("done", "all well")
    notifier.close(PATIENCE_S)
    assert inbox.titles() == "done | done"


@pytest.mark.parametrize("titles", [["done"], ["waiting", "done"]])
def test_the_last_notice_gets_a_second_try_if_closing_comes_during_or_before_its_first(
    monkeypatch, capsys, titles
):
    tried, answer = [], threading.Event()

    def take_at_the_second_try(url, title, body, alarm):
        tried.append(title)
        answer.wait(PATIENCE_S)
        return tried.count(title) == 2

    monkeypatch.setattr(notices, "_notify", take_at_the_second_try)
    notifier = Notifier(["unused"])
    for title in titles:
        notifier.send(title, "")
    until(lambda: tried)
    notifier.close(0)
    answer.set()
    notifier.close(PATIENCE_S)
    assert tried == [*titles, "done"]
    assert "did not take the notice 'done'" not in capsys.readouterr().err


def test_the_tries_come_to_an_end(monkeypatch, inbox, capsys):
    monkeypatch.setattr(notices, "_RETRIES_S", (0, 0, 0))
    inbox.status = 503
    notifier = Notifier([inbox.url])
    notifier.send("done", "all well")
    until(lambda: len(inbox.notices) == 4)
    notifier.close(PATIENCE_S)
    assert len(inbox.notices) == 4
    assert "did not take the notice 'done'" in capsys.readouterr().err


def test_failures_show_no_secret(inbox, capfd, caplog):
    caplog.set_level(logging.DEBUG)
    inbox.status = 500
    notifier = Notifier([inbox.url, f"nonsense://{SECRET}"])
    notifier.send("done", "all well")
    notifier.close(PATIENCE_S)
    said = "".join(capfd.readouterr()) + caplog.text
    assert "notices.urls[1]" in said
    assert "notices.urls[2]" in said
    assert SECRET not in said


@pytest.mark.parametrize("bad", [SECRET, f"{SECRET}://x", f"json://a:{SECRET}@", ""])
def test_a_bad_url_is_named_by_position(inbox, bad, capfd):
    with pytest.raises(InputError, match=r"notices.urls\[2\]") as refusal:
        check_urls([inbox.url, bad])
    assert SECRET not in str(refusal.value) + "".join(capfd.readouterr())
    assert not inbox.notices
