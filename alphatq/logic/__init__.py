"""Boolean rewriting: what a signature tensor cannot see. Start reading at `passes.py`."""

from alphatq.logic.ands import written_out
from alphatq.logic.passes import rewrite_logic, with_a_spare

__all__ = ["rewrite_logic", "with_a_spare", "written_out"]
