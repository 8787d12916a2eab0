"""The pass for a long circuit: each distinct part goes through the other passes once.

The parts that are used most go first, and those that the time does not reach stay as they are.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, count, islice
from typing import NamedTuple

from alphatq.circuits.circuit import Assumptions, Circuit, Gate, Register
from alphatq.circuits.counts import count as count_gates
from alphatq.circuits.derivation import Derivation, Part, PartUse, ProofStep, Replacement
from alphatq.circuits.parts import Localized, localized
from alphatq.cost_model import CostModel
from alphatq.deadline import Deadline
from alphatq.logic import cut_into_parts, with_ands_written
from alphatq.pipeline.context import Context, Hooks
from alphatq.pipeline.driver import run_passes
from alphatq.pipeline.finishing import cheapest_candidate
from alphatq.pipeline.history import History
from alphatq.pipeline.variants import Variant
from alphatq.pipeline.writing import rewriting_goal, written_variant
from alphatq.resynthesis import products_in
from alphatq.search import Found
from alphatq.verification import Interface, dead_bits, follow_part, placed, proved_phase

_SHARE_FOR_CUTTING, _SHARE_FOR_FINDING = 0.3, 0.6
"""Of the pass's time: for the cuts, and with them for telling which parts are equal."""
_MOST_GATES, _MOST_SPARES = 200_000, 1024
"""A part with more gates is not worked on, and one borrows no more of the circuit's zeros."""
_TOFFOLIS_WITH_NO_TIME = 20_000
"""With no limit on the time, those of the distinct parts that are worked on."""
_WRONG_IN_A_PART = (
    "The correction of some measurements in the X basis is wrong, or could not be shown right on "
    "every input, and stays as it is."
)


class _Contract(NamedTuple):
    gates: tuple[Gate, ...]
    zeros: frozenset[int]
    discarded: frozenset[int]


class _Occurrence(NamedTuple):
    run: int
    local: Localized
    spares: tuple[int, ...]
    """Other qubits that are 0 there."""


@dataclass
class _Kind:
    """Equal parts."""

    circuit: Circuit
    uses: list[_Occurrence] = field(default_factory=list)
    solution: Part | None = None
    found: tuple[Found, ...] = ()
    """What the search on its tensors found."""

    @property
    def toffolis(self) -> int:
        return products_in(self.circuit.gates)


def _circuit_of(contract: _Contract, local: Localized, keeps_branch_phases: bool) -> Circuit:
    return Circuit(
        (Register("q", len(local.qubits)),),
        (Register("c", len(local.bits)),) if local.bits else (),
        list(contract.gates),
        bits_start_at_zero=False,
        assumed=Assumptions(contract.zeros, None, contract.discarded, keeps_branch_phases),
    )


def _kinds_among(
    runs: Sequence[Sequence[Gate]], interface: Interface, deadline: Deadline
) -> list[_Kind]:
    """The zeros are followed as the verifier will follow them."""
    kinds, zeros, dead = dict[_Contract, _Kind](), set(interface.zeros), dead_bits(runs, interface)
    for number, gates in enumerate(runs):
        if deadline.expired() or len(gates) > _MOST_GATES:
            break
        own_zeros = follow_part(zeros, local := localized(gates))
        if not products_in(gates) or any(g.bodies or g.foreign for g in gates if g.payload):
            continue
        discarded = frozenset(own for own, bit in enumerate(local.bits) if bit in dead[number])
        contract, own = _Contract(local.gates, own_zeros, discarded), set(local.qubits)
        if (kind := kinds.get(contract)) is None:
            circuit = _circuit_of(contract, local, interface.keeps_branch_phases)
            kind = kinds[contract] = _Kind(circuit)
        spares = tuple(islice((q for q in zeros if q not in own), _MOST_SPARES))
        kind.uses.append(_Occurrence(number, local._replace(gates=()), spares))
    return sorted(kinds.values(), key=lambda kind: len(kind.uses), reverse=True)


def _solved(kind: _Kind, context: Context, room: int | None) -> Part | None:
    """None unless it gets cheaper, and is proved."""
    spares = min(len(use.spares) for use in kind.uses)
    ancillas = spares if context.options.volume else room if room is None else room + spares
    before = count_gates(kind.circuit, CostModel.FACTORY)
    own = replace(
        context,
        circuit=kind.circuit,
        before=before,
        options=replace(
            context.options,
            gadgets=CostModel.FACTORY,
            volume=False,
            epsilon=None,
            ancillas=None if context.options.unitary else ancillas,
        ),
        price=replace(context.price, model=CostModel.FACTORY, volume=False),
        engines=context.engines
        if context.model is CostModel.FACTORY
        else replace(context.engines, agent=None),
        hooks=Hooks(interrupt=context.hooks.interrupt),
        history=History(before.cost),
        results={},
        warnings=[],
        is_part=True,
    )
    best = cheapest_candidate(run_passes([Variant(kind.circuit)], own, last="synthesize"), own)
    if own.warnings and _WRONG_IN_A_PART not in context.warnings:
        context.warnings.append(_WRONG_IN_A_PART)
    if own.price.of_counts(best.counts) >= own.price.of_counts(before):
        return None
    part = Part(kind.circuit, best.derivation or Derivation(), best.circuit)
    kind.found = best.found
    return None if proved_phase(part) is None else part


def _solve(kinds: Sequence[_Kind], context: Context, room: int | None, end: float) -> None:
    """Each has its share of the time that is left, by the Toffolis that it stands for."""
    left, done = sum(len(kind.uses) * kind.toffolis for kind in kinds), 0
    whole = left
    for number, kind in enumerate(kinds):
        seconds, weight = end - time.monotonic(), len(kind.uses) * kind.toffolis
        if seconds <= 0 or context.is_interrupted:
            return
        if context.options.time:
            share = seconds / context.options.time * weight / left
        elif (done := done + kind.toffolis) <= _TOFFOLIS_WITH_NO_TIME:
            share = weight / whole
        else:
            return
        context.history.tell(f"part {number + 1} of {len(kinds)}, used {len(kind.uses)} time(s)")
        kind.solution, left = _solved(kind, context.part(share), room), left - weight


def _with_parts(
    so_far: Derivation, runs: Sequence[Sequence[Gate]], kinds: Sequence[_Kind], circuit: Circuit
) -> Derivation:
    """All parts write the same new bits. They take new ancillas only for lack of spare zeros."""
    first_qubit, first_bit = circuit.num_qubits + so_far.ancillas, circuit.num_bits + so_far.bits
    replacements, parts = [Replacement(gates) for gates in runs], list[Part]()
    ancillas = bits = 0
    phase = 0.0
    for kind in kinds:
        if (part := kind.solution) is None:
            continue
        needed = part.result.num_qubits - part.circuit.num_qubits
        for number, local, spares in kind.uses:
            own = tuple(islice(chain(sorted(spares), count(first_qubit)), needed))
            use = PartUse(len(parts), own, first_bit)
            replacements[number] = Replacement(runs[number], placed(part, local, use), use=use)
            ancillas = max(ancillas, needed - len(spares))
        bits = max(bits, part.result.num_bits - part.circuit.num_bits)
        phase += len(kind.uses) * (proved_phase(part) or 0.0)
        parts.append(part)
    if not parts:
        return so_far
    return replace(
        so_far,
        steps=(*so_far.steps, ProofStep("parts", replacements, phase, parts)),
        ancillas=so_far.ancillas + ancillas,
        bits=so_far.bits + bits,
        was_walked=any(part.derivation.was_walked for part in parts),
    )


def optimize_parts(variants: list[Variant], context: Context) -> list[Variant]:
    """One more variant of a long circuit. The parts have Toffolis, which `jones` then writes."""
    if not context.is_long:
        return variants
    circuit, first, options = context.circuit, variants[0], context.options
    goal = rewriting_goal(context)._replace(model=CostModel.FACTORY)
    so_far = with_ands_written(circuit, first.logic or Derivation(), goal) or Derivation()
    kinds: list[_Kind] = []
    if 0 not in (options.time, options.effort):
        seconds = math.inf if options.time is None else options.time * first.share
        end, interface = time.monotonic() + seconds, Interface.of(circuit, so_far.ancillas)
        cutting, finding = (
            Deadline(share * seconds, context.hooks.interrupt)
            for share in (_SHARE_FOR_CUTTING, _SHARE_FOR_FINDING)
        )
        context.history.tell("finding the parts that repeat")
        gates = so_far.steps[-1].gates if so_far.steps else circuit.gates
        kinds = _kinds_among(
            runs := cut_into_parts(gates, interface.zeros, cutting), interface, finding
        )
        _solve(kinds, context, context.ancillas_for_rewriting(so_far.ancillas), end)
        so_far = _with_parts(so_far, runs, kinds, circuit)
    found = tuple(each for kind in kinds if kind.solution for each in kind.found)
    result = written_variant(
        first._replace(logic=None, found=found), so_far, context, is_final=True
    )
    return [*variants, result] if result.derivation and first.is_final else [result]
