"""Tells which of a circuit's X measurements and resets only erase their qubits."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from alphatq.circuits.circuit import Gate
from alphatq.tensors.sat import never
from alphatq.verification.interface import Interface
from alphatq.verification.measured.cuts import CutProver
from alphatq.verification.measured.trace import MeasuredTrace, PathVariables

SURVEY_CONFLICTS = 30_000
"""For one question. A proof has over ten times as many, as it must not fail after a survey."""


class ErasureSurvey(NamedTuple):
    right: dict[int, int]
    """By its place, each whose outcome 1 leaves no trace but this sign, 0 or 1."""
    doubtful: list[int]
    """The places of those that would be erasures, if their corrections undid their signs."""


def surveyed(
    trace: MeasuredTrace, variables: PathVariables, prover: CutProver, bits: Iterable[int] = ()
) -> ErasureSurvey:
    """An outcome that is left in one of these `bits` is a trace too."""
    constants = {
        each.variable: prover.constant(trace.residues[each.variable]) for each in trace.outcomes
    }
    observed = [*trace.values.values(), *trace.eighths, *map(trace.bit, bits)]
    observed += (value for _, values in trace.others.values() for value in values)
    for atom, residue in trace.residues.items():
        if residue and constants.get(atom) is None:
            observed += [residue] if atom in constants else [atom, residue]
    nodes = variables.network.cone(observed) if constants else set()
    right, doubtful = {}, []
    for place, outcome, measured in trace.outcomes:
        if outcome and outcome >> 1 in nodes:
            continue
        if (constant := constants[outcome]) is not None:
            right[place] = constant
        elif measured & ~1 not in trace.fresh:
            doubtful.append(place)
    return ErasureSurvey(right, doubtful)


def survey_erasures(
    gates: Sequence[Gate], interface: Interface, should_stop: Callable[[], bool] = never
) -> ErasureSurvey:
    """Once `should_stop` is true, the solver is asked no more."""
    variables = PathVariables(interface)
    prover = CutProver(variables.network, SURVEY_CONFLICTS, should_stop)
    return surveyed(MeasuredTrace(variables, gates, "own"), variables, prover)
