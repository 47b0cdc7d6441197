"""The system's Chromium, headless and making no connections of its own."""

import contextlib
import shutil

_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def find():
    return next(filter(None, map(shutil.which, _NAMES)), None)


def expect(locator):
    """Imported late, so that without playwright each test is skipped under its own name."""
    from playwright.sync_api import expect

    return expect(locator)


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=find(), args=_FLAGS) as browser,
    ):
        yield browser
