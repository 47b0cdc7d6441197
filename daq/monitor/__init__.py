"""The page that shows a run. docs/monitor.md describes it. Not public Python."""

from daq.monitor.process import launch

__all__ = ["launch"]
