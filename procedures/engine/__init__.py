"""Runs a plan, one step after another, from wherever its journal says that it had got to."""

from procedures.engine.execution import Outcome, announce, execute
from procedures.engine.session import Setting

__all__ = ["Outcome", "Setting", "announce", "execute"]
