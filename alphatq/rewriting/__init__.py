"""Boolean rewriting: what a signature tensor cannot see. Start reading at `passes.py`."""

from alphatq.rewriting.passes import derivations_to_try, rewrite_logic, with_a_spare

__all__ = ["derivations_to_try", "rewrite_logic", "with_a_spare"]
