"""Warnings that bear on a result, which a certificate has to say in its own language."""

from collections.abc import Mapping


class Remark(str):
    """An English sentence that also knows its kind and the values in it."""

    code: str
    values: Mapping[str, str]


def remark(code: str, sentence: str, **values: str) -> Remark:
    """`values` fill the {names} of `sentence`. Each is a number or the name of a fixed point."""
    made = Remark(sentence.format(**values))
    made.code, made.values = code, values
    return made
