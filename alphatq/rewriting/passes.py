"""The passes of Boolean rewriting, in their order. Each adds a link for the verifier to prove."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from alphatq.circuits.circuit import Circuit
from alphatq.circuits.derivation import Derivation, Link
from alphatq.circuits.multi_controlled import holds_wide, lacks_a_spare
from alphatq.rewriting import tuning
from alphatq.rewriting.ands import written_out
from alphatq.rewriting.borrowing import with_clean_for_borrowed
from alphatq.rewriting.controls import (
    with_controls_multiplied_once,
    with_halved_rotations,
    with_phases_in_logic,
)
from alphatq.rewriting.ladders import LadderBuilder, lowered, with_shared_ands
from alphatq.rewriting.lifting import lifted
from alphatq.rewriting.phases import with_folded_phases
from alphatq.rewriting.products import with_independent_products
from alphatq.rewriting.simplification import simplified
from alphatq.rewriting.sweep import Edited, Sweep, swept
from alphatq.tensors import CostModel


class _Chain:
    """The circuit so far, and the links that led to it."""

    def __init__(self, circuit: Circuit, ancillas: int) -> None:
        self._most = circuit.num_qubits + ancillas
        self._circuit, self.gates, self.qubits = circuit, circuit.gates, circuit.num_qubits
        self.links: list[Link] = []

    @property
    def zeros(self) -> frozenset[int]:
        return self._circuit.assumed.zeros.union(range(self._circuit.num_qubits, self.qubits))

    @property
    def room(self) -> int:
        """How many more ancillas it may take."""
        return self._most - self.qubits

    def add(self, link: Link | None, ancillas: int = 0) -> bool:
        if link:
            self.links.append(link)
            self.gates, self.qubits = link.gates, self.qubits + ancillas
        return bool(link)

    def add_all(self, links: Sequence[Link], ancillas: int = 0) -> bool:
        for link in links:
            self.add(link)
        self.qubits += ancillas if links else 0
        return bool(links)


def _with_cheap_controls(chain: _Chain, model: CostModel, each_alone: bool) -> bool:
    """Lowers the wide gates, and tells whether there were any."""
    if not holds_wide(chain.gates):
        return False
    before = len(chain.links)
    chain.add(with_halved_rotations(chain.gates, chain.qubits, chain.zeros, chain.room))
    if chain.room > tuning.ANCILLAS_FOR_LADDERS and not each_alone:
        chain.add_all(with_controls_multiplied_once(chain.gates, chain.qubits), 1)
    chain.add(*with_phases_in_logic(chain.gates, chain.qubits, chain.zeros, chain.room))
    builder = LadderBuilder(model is not CostModel.FACTORY, each_alone)
    chain.add_all(*lowered(chain.gates, chain.qubits, chain.zeros, chain.room, builder))
    return len(chain.links) > before


def rewrite_logic(
    circuit: Circuit,
    model: CostModel,
    unitary: bool,
    late: Callable[[], bool] = lambda: False,
    ancillas: int | None = None,
    each_alone: bool = False,
) -> Derivation | None:
    """None if nothing changes. Once it is `late`, it does no more than the wide gates need.

    A product is erased by measurement only where the cost model has gadgets. With `each_alone`,
    every wide gate gets a plain ladder of its own.
    """
    chain = _Chain(circuit, 0 if unitary else tuning.UNLIMITED if ancillas is None else ancillas)
    has_gadgets = model is not CostModel.NONE
    erase, held = has_gadgets and not unitary, 0

    def with_fewer_products(sweep: Sweep) -> Edited:
        nonlocal held
        edited, taken = with_independent_products(sweep, chain.qubits, chain.room * erase)
        held = max(held, taken)
        return with_folded_phases(sweep, edited, within_gadgets=not has_gadgets)

    chain.add(lifted(chain.gates, erase, late))
    chain.add(swept(chain.gates, chain.zeros, simplified, late))
    grew = chain.add(*with_clean_for_borrowed(chain.gates, chain.qubits, late, chain.room))
    grew |= (has_ladders := _with_cheap_controls(chain, model, each_alone))
    grew |= erase and chain.room > 0 and chain.add(*with_shared_ands(chain.gates, chain.qubits))
    if grew:
        chain.add(swept(chain.gates, chain.zeros, simplified, late))
    # This pass finds a ladder's ANDs, so it then goes on however late it is, but with no solver.
    link = swept(
        chain.gates,
        chain.zeros,
        with_fewer_products,
        lambda: late() and not has_ladders,
        lambda: not late(),
    )
    chain.add(link, held)
    link, bits = written_out(chain.gates, model, circuit.num_bits if erase else None)
    chain.add(link)
    if not chain.links:
        return None
    derivation = Derivation(tuple(chain.links), chain.qubits - circuit.num_qubits, bits)
    return with_a_spare(circuit, derivation) if chain.room else derivation


def with_a_spare(circuit: Circuit, derivation: Derivation | None = None) -> Derivation | None:
    """Adds an ancilla, if a wide gate would otherwise have no qubit to borrow."""
    if lacks_a_spare(derivation.result(circuit) if derivation else circuit):
        return replace(derivation or Derivation(), ancillas=1)
    return derivation


def derivations_to_try(
    circuit: Circuit, ancillas: int | None = None, each_alone: bool = False
) -> Iterator[Derivation]:
    """Those that an output of `optimize` may have come by, if rewriting had so many ancillas."""
    deadline = time.monotonic() + tuning.GUESSING_SECONDS

    def late() -> bool:
        return time.monotonic() > deadline

    yield from filter(None, [with_a_spare(circuit)])
    modes = [(model, False) for model in CostModel]
    for model, unitary in [*modes, (CostModel.NONE, True), (CostModel.FACTORY, True)]:
        if late():
            return
        if derivation := rewrite_logic(circuit, model, unitary, late, ancillas, each_alone):
            yield derivation
