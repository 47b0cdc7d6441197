"""The one reader of users' tables: points, logs, columns to convert and lists of probes.

`sheets` splits a file into cells, and `layouts` rewrites what is not a table of columns. `finding`
finds the `headings`, with their `unit_rows` and the user's `choices`, or else `refusals` says why
not. `body` finds the rows below them. They give a `table`, which reads `numerals`.
`times` reads a log's clock. `text` gives the cells of a list as they were typed.
"""
