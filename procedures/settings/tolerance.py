"""A probe's tolerance test."""

from procedures.settings.table import Table


class ToleranceTest(Table):
    pass
