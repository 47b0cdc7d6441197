"""The calculator: users' tables, and what `fit`, `convert` and `table` make of them."""
