"""What a run shows in the terminal."""

from daq.terminal.follow import view
from daq.terminal.results import print_results

__all__ = ["print_results", "view"]
