"""From a journal to results: points, fits, budgets and verdicts."""
