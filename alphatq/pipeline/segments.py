"""Takes each distinct segment of a circuit with loops or calls through the passes, once."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from alphatq.circuits.circuit import Circuit
from alphatq.circuits.counts import Counts
from alphatq.circuits.derivation import Derivation, SolvedSegment
from alphatq.circuits.gate_table import CLIFFORDS, COLLAPSING
from alphatq.circuits.single_rotations import rotations_among
from alphatq.cost_model import CostModel
from alphatq.errors import InputError, PrecisionError
from alphatq.options import Options
from alphatq.pipeline.context import Context, Hooks
from alphatq.pipeline.driver import run_passes
from alphatq.pipeline.logic import input_counts
from alphatq.pipeline.optimization import start
from alphatq.pipeline.rotations import approximate
from alphatq.pipeline.solutions import Solution, chosen_of
from alphatq.pipeline.variants import Candidate, Chosen, Variant
from alphatq.verification import SegmentContract, preparation_of

_FREE = CLIFFORDS | COLLAPSING | {"barrier", "delay"}
_LEAST_RUNS_FOR_LENDING = 2
_MARGIN = 0.002
"""Of the error, since each segment's distance is rounded up."""
_TOO_FINE = (
    "--epsilon {:g} is below what double-precision angles can certify in a loop of {:,} turns"
)


@dataclass
class SegmentWork:
    context: Context
    chosen: Chosen
    runs: int
    known: Solution | None = None
    """The solution that it was made of, if it was not searched."""

    def __post_init__(self) -> None:
        self.exact_counts = self.candidate.counts
        """Before any rotation is approximated."""

    @property
    def candidate(self) -> Candidate:
        return self.chosen.candidate

    @property
    def solved(self) -> SolvedSegment:
        circuit, derivation = self.candidate.circuit, self.candidate.derivation or Derivation()
        wires = circuit.num_qubits, circuit.num_bits
        return SolvedSegment(derivation, circuit.approximations, *wires, tuple(circuit.gates))

    @property
    def ancillas(self) -> int:
        """Those that are not catalysts, with one for any fallbacks."""
        added = self.candidate.circuit.num_qubits - self.context.circuit.num_qubits
        may_fall_back = self.context.options.fallback and self.candidate.counts.rotations > 0
        return added - len(self.solved.catalysts) + may_fall_back


def counts_of(contract: SegmentContract, whole: Context) -> Counts:
    circuit = contract.circuit(whole.circuit, None)
    return input_counts(circuit, whole.model, whole.options.has_no_ancillas)


def work_on(
    circuit: Circuit, runs: int, options: Options, part: Context, known: Solution | None = None
) -> SegmentWork:
    """Up to the choice of a circuit, whose rotations are still exact."""
    hooks = Hooks(progress=part.hooks.progress, interrupt=part.hooks.interrupt)
    engines = part.engines if options.gadgets is part.model else replace(part.engines, agent=None)
    context = replace(start(circuit, options, engines, hooks, part.passes), share=part.share)
    if known is not None:
        return SegmentWork(context, chosen_of(known.program, known.found, context), runs, known)
    try:
        (chosen,) = run_passes([Variant(context.circuit)], context, last="choose")
    except PrecisionError:
        raise InputError(_TOO_FINE.format(part.circuit.assumed.epsilon, runs)) from None
    return SegmentWork(context, chosen, runs)


def _with_room(options: Options, taken: int) -> Options:
    """The catalysts that are lent stay taken throughout."""
    if options.ancillas is None or not taken:
        return options
    return replace(options, ancillas=options.ancillas - taken)


class SegmentSolver:
    """Time and error go to the segments by how often they run."""

    def __init__(
        self,
        runs: Counter[SegmentContract],
        context: Context,
        offers: Mapping[SegmentContract, Sequence[Solution]],
    ) -> None:
        self._context, self._runs, self._offers = context, runs, offers
        self._counts = {
            contract: counts_of(contract, context)
            for contract in runs
            if any(gate.name not in _FREE for gate in contract.gates) and contract.qubits
        }
        self._rotations = sum(runs[each] * max(n.rotations, 1) for each, n in self._counts.items())
        self.work: dict[SegmentContract, SegmentWork] = {}
        self.preparation: SegmentWork | None = None
        self._catalysts: set[float] = set()

    def _weight(self, contract: SegmentContract) -> float:
        counts = self._counts[contract]
        return self._runs[contract] * max(self._context.price.of(counts.cost, counts.rotations), 1)

    @property
    def _error(self) -> float:
        circuit = self._context.circuit
        return ((circuit.assumed.epsilon or 0.0) - circuit.distance) * (1 - _MARGIN)

    def _fits(self, work: SegmentWork) -> bool:
        """With new catalysts, one more ancilla stays free for the segments that follow."""
        if (most := self._context.options.ancillas) is None:
            return True
        catalysts = self._catalysts.union(work.solved.catalysts)
        if catalysts == self._catalysts:
            return len(catalysts) + work.ancillas <= most
        ancillas = max(1, *(each.ancillas for each in (work, *self.work.values())))
        return len(catalysts) + ancillas <= most

    def circuit_of(self, contract: SegmentContract) -> Circuit:
        """With its share of the error, and with catalysts lent to it if it runs again."""
        whole, runs = self._context.circuit, self._runs[contract]
        share = max(self._counts[contract].rotations, 1) / self._rotations
        epsilon = None if whole.assumed.epsilon is None else self._error * share
        users = runs if runs >= _LEAST_RUNS_FOR_LENDING else None
        return replace(contract.circuit(whole, epsilon), catalyst_users=users)

    def _solve(self, contract: SegmentContract, part: Context) -> SegmentWork:
        circuit, runs = self.circuit_of(contract), self._runs[contract]
        options = _with_room(part.options, len(self._catalysts))
        for known in self._offers.get(contract, ()):
            if self._fits(work := work_on(circuit, runs, options, part, known)):
                return work
        if self._fits(work := work_on(circuit, runs, options, part)):
            return work
        return work_on(replace(circuit, catalyst_users=None), runs, options, part)

    def solve(self) -> None:
        context, is_exact = self._context, self._context.circuit.assumed.epsilon is None
        if not is_exact and self._error <= 0:
            raise InputError(
                _TOO_FINE.format(context.circuit.assumed.epsilon, max(self._runs.values()))
            )
        whole = sum(map(self._weight, self._counts))
        for contract in sorted(self._counts, key=self._weight, reverse=True):
            context.history.tell(f"segment {len(self.work) + 1} of {len(self._counts)}")
            part = context.part(self._weight(contract) / whole)
            self.work[contract] = work = self._solve(contract, part)
            self._catalysts.update(work.solved.catalysts)
        if self._catalysts:
            preparation = preparation_of(sorted(self._catalysts))
            circuit = preparation.circuit(context.circuit, self._error / self._rotations)
            options = Options(gadgets=CostModel.NONE, unitary=True, effort=0, jobs=1)
            self.preparation = work_on(circuit, 1, options, context)
        if not is_exact:
            self._approximate()

    @property
    def all_work(self) -> list[SegmentWork]:
        return [*self.work.values(), *filter(None, [self.preparation])]

    @property
    def exact_cost(self) -> int:
        return sum(work.runs * work.exact_counts.cost for work in self.all_work)

    def _approximate(self) -> None:
        """Each run of a rotation gets an even share of the error that is left."""
        every = self.all_work
        left = self._error - sum(work.runs * work.chosen.reference.distance for work in every)
        counted = [
            (work, len(list(rotations_among(work.candidate.circuit.gates)))) for work in every
        ]
        rotations = sum(work.runs * own for work, own in counted)
        for work, own in counted:
            if not own:
                continue
            exact, spent = work.candidate.circuit, work.chosen.reference.distance
            exact = replace(
                exact, assumed=exact.assumed._replace(epsilon=spent + left * own / rotations)
            )
            chosen = work.chosen._replace(candidate=work.candidate._replace(circuit=exact))
            (work.chosen,) = approximate([chosen], work.context)
            left -= work.runs * (work.candidate.circuit.distance - spent)
            rotations -= work.runs * own
