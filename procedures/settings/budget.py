"""The uncertainty components that a laboratory enters."""

from procedures.settings.table import Table


class ReadoutBudget(Table):
    pass


class SourceBudget(Table):
    pass


class ReferenceBudget(Table):
    pass


class ProbeBudget(Table):
    pass
