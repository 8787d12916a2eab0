"""The passes, in their order.

A pass takes a list of alternatives and a `Context`, and returns a list of alternatives. Up to
`compile` they are `Variant`s, so a new rewriting is one function and one line here. No pass needs
trust: one that a sum over paths cannot follow hands over proof steps, which `choose` has checked.
"""

from alphatq.pipeline.bodies import optimize_bodies
from alphatq.pipeline.compiling import compile_variants
from alphatq.pipeline.context import Pass
from alphatq.pipeline.finishing import choose_cheapest, fold_in_place, synthesize, verify_output
from alphatq.pipeline.kickmix import held_by_kickmix, refuse_beyond_kickmix
from alphatq.pipeline.logic import rewrite_as_logic
from alphatq.pipeline.parts import optimize_parts
from alphatq.pipeline.rotations import approximate, reduce_rotations
from alphatq.pipeline.searching import search_variants
from alphatq.pipeline.walking import walk_on_graphs

_ROTATIONS = Pass("rotations", reduce_rotations)
_FINISHING = (
    Pass("choose", choose_cheapest),
    Pass("approximate", approximate),
    Pass("verify", verify_output),
)

PASSES = (
    Pass("logic", rewrite_as_logic),
    Pass("refuse", refuse_beyond_kickmix),
    Pass("walk", walk_on_graphs),
    Pass("parts", optimize_parts),
    Pass("kickmix", held_by_kickmix),
    _ROTATIONS,
    Pass("bodies", optimize_bodies),
    Pass("compile", compile_variants),
    Pass("search", search_variants),
    Pass("synthesize", synthesize),
    *_FINISHING,
)
"""`optimize` runs them all. `train` stops after `search`, and `export` starts after it. The body
of a loop or a branch goes from `compile` to `choose`, and a part of a long circuit from the start
to `synthesize`."""

IN_PLACE_PASSES = (_ROTATIONS, Pass("fold", fold_in_place), *_FINISHING)
"""For a routed circuit: they join no qubits that were not joined."""
