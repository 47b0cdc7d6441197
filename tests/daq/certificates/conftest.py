from functools import cache

import pytest

from tests.daq.certificates import runs


@pytest.fixture(scope="session")
def issued(tmp_path_factory):
    """The folder and results of a finished run of each kind, made once. Spanish has commas."""

    @cache
    def make(kind, language="en"):
        style = (
            {"language": "es", "decimal": "comma", "paper": "letter"} if language == "es" else {}
        )
        folder = tmp_path_factory.mktemp(kind)
        runs.record(folder, runs.settings(kind, **style), attachments={"logo": runs.LOGO})
        return folder, runs.issue(folder)

    return make
