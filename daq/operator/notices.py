"""Notices through apprise. A URL holds secrets, so messages name it only by its position."""

import logging
import queue
import threading
from collections.abc import Sequence
from typing import Any

from daq.errors import InputError
from daq.messages import warn
from drivers.core.clock import SystemClock

_RETRIES_S = (10.0, 60.0, 300.0)
_LAST_PAUSE_S = 1.0
_loading = threading.Lock()

_Notice = tuple[str, str, bool]
"""A title, a body, and whether it is an alarm."""


def check_urls(urls: Sequence[str]) -> None:
    for position, url in enumerate(urls, 1):
        if _service(url) is None:
            raise InputError(
                f"notices.urls[{position}] in the bench file is not a URL that apprise can use "
                "(it is not shown, as it may hold a secret); try it with `apprise --dry-run`"
            )


class Notifier:
    """Each URL has its own thread, so one that hangs holds up neither the run nor the others."""

    def __init__(self, urls: Sequence[str]) -> None:
        self._closing = threading.Event()
        self._newest: _Notice | None = None
        self._queues: list[queue.SimpleQueue[_Notice | None]] = []
        self._threads = []
        for position, url in enumerate(urls, 1):
            self._queues.append(queue.SimpleQueue())
            work = (position, url, self._queues[-1])
            self._threads.append(threading.Thread(target=self._deliver, args=work, daemon=True))
            self._threads[-1].start()

    def send(self, title: str, body: str, alarm: bool = False) -> None:
        self._newest = notice = (title, body, alarm)
        for waiting in self._queues:
            waiting.put(notice)

    def close(self, wait_s: float = 15.0) -> None:
        clock = SystemClock()
        deadline = clock.monotonic() + wait_s
        self._closing.set()
        for waiting in self._queues:
            waiting.put(None)
        for position, thread in enumerate(self._threads, 1):
            thread.join(max(0.0, deadline - clock.monotonic()))
            if thread.is_alive():
                warn(f"notices.urls[{position}] did not answer in time; a notice may be lost")

    def _deliver(self, position: int, url: str, waiting: queue.SimpleQueue[_Notice | None]) -> None:
        while notice := waiting.get():
            if not (_notify(url, *notice) or self._retry(url, notice)):
                warn(f"notices.urls[{position}] did not take the notice {notice[0]!r}")

    def _retry(self, url: str, notice: _Notice) -> bool:
        """A newer notice ends the tries. Closing leaves one more, after a short pause."""
        for pause_s in _RETRIES_S:
            if notice is not self._newest:
                break
            if self._closing.wait(pause_s):
                SystemClock().sleep(_LAST_PAUSE_S)
                return _notify(url, *notice)
            if _notify(url, *notice):
                return True
        return False


def _notify(url: str, title: str, body: str, alarm: bool) -> bool:
    kind = "failure" if alarm else "info"
    try:
        return bool(_service(url).notify(body or title, title, kind, body_format="text"))
    except Exception:  # its text may quote the URL
        return False


def _service(url: str) -> Any:
    with _loading:
        import apprise

        # These log whole URLs.
        for name in ("apprise", "urllib3", "requests_oauthlib", "oauthlib"):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        service = apprise.Apprise(asset=apprise.AppriseAsset(app_id="prtcal", async_mode=False))
        try:
            return service if service.add(url) else None
        except Exception:
            return None
