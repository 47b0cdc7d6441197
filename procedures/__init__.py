"""The engine, the stability rule, the methods and their reduction. Not public Python."""
