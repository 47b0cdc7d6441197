"""What a certificate says beyond the results, and how it looks."""

from procedures.settings.table import Table, Text


class Laboratory(Table):
    name: Text = ""
    logo: Text | None = None
    """Path of a PNG, JPEG or SVG file."""


class Style(Table):
    template: Text | None = None
    """Path of the laboratory's own Typst template."""


class Order(Table):
    customer: Text = ""
