"""Which engines can work on a problem, and under what name their results are reported."""

from alphatq.search import engines, tuning
from alphatq.search.problem import Problem
from alphatq.search.tasks import Engine, Engines
from alphatq.tensors import CostModel

CREDITS: dict[Engine, str] = {
    engines.walk_afresh: "walk",
    engines.walk_from_scheme: "walk",
    engines.walk_on: "walk",
    engines.flip_on: "toffoli",
    engines.change_basis: "toffoli",
    engines.guide_afresh: "guide",
    engines.guide_in_new_basis: "guide",
    engines.guide_on: "guide",
    engines.field_points: "field",
    engines.field_scheme: "field",
    engines.mix: "mixed",
    engines.ask_agent: "agent",
}
"""The name under which each engine's results are reported."""


def _share_of_t_engines(problem: Problem) -> float:
    if problem.model is CostModel.NONE:
        return 1.0
    t_gates_can_pay = problem.model is CostModel.JONES or not problem.start.is_alternating
    return tuning.SIDE_SHARE if t_gates_can_pay else 0.0


def _share_of_ccz_engines(problem: Problem) -> float:
    done = problem.scheme is not None and len(problem.scheme.ccz) <= problem.ccz_bound
    if done or not problem.start.is_alternating:
        return 0.0
    if problem.model is not CostModel.NONE:
        return 1.0
    return tuning.SUITED_SIDE_SHARE if problem.suits_guide else tuning.SIDE_SHARE


def _is_worth_guiding(problem: Problem) -> bool:
    if problem.model is CostModel.NONE and problem.product:  # its T-count comes by interpolation
        return False
    if problem.model is not CostModel.NONE or problem.suits_guide:
        return True
    terms = (
        len(problem.scheme.ccz) if problem.scheme else len(problem.best.t) / tuning.POINTS_PER_CCZ
    )
    return terms >= tuning.DENSE_TERMS_PER_VARIABLE * problem.start.dimension


def shares(problem: Problem, handed: Engines) -> dict[Engine, float]:
    """The engines that can work on the problem now, and their shares before any has gained."""
    t, ccz = _share_of_t_engines(problem), _share_of_ccz_engines(problem)
    is_field, has_schemes = bool(problem.product), bool(problem.schemes.walkers)
    unstructured = tuning.UNSTRUCTURED_SHARE if is_field else 1.0
    from_scheme = tuning.FIELD_SCHEME_START_SHARE if is_field else tuning.SCHEME_START_SHARE
    if problem.suits_guide:
        from_scheme = tuning.SUITED_SCHEME_START_SHARE
    is_mixed = problem.model is not CostModel.NONE and not problem.start.is_alternating
    agent, guided = (
        handed.agent,
        ccz * unstructured * (handed.guide is not None and _is_worth_guiding(problem)),
    )
    is_scheme = not (problem.start.t or problem.start.cs)
    fits_agent = agent is not None and problem.start.dimension <= agent.max_dimension
    all_shares: dict[Engine, float] = {
        engines.field_points: t * is_field,
        engines.field_scheme: ccz * is_field,
        engines.walk_afresh: t * unstructured,
        engines.flip_on: ccz * has_schemes,
        engines.change_basis: ccz * unstructured * tuning.BASIS_SHARE,
        engines.guide_afresh: guided * is_scheme * tuning.GUIDED_START_SHARE,
        engines.guide_in_new_basis: guided * tuning.GUIDED_BASIS_SHARE,
        engines.guide_on: guided * bool(problem.guided.walkers) * tuning.GUIDED_RESUME_SHARE,
        engines.walk_from_scheme: t * has_schemes * from_scheme,
        engines.walk_on: tuning.RESUME_SHARE * t * bool(problem.walkers.walkers),
        engines.mix: float(is_mixed),
        engines.ask_agent: float(fits_agent),
    }
    return {engine: share for engine, share in all_shares.items() if share}
