"""Reads one of Qualtran's bloqs, by decomposing it down to ANDs and Cirq's gates."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import cirq
import numpy as np
from qualtran import (
    CompositeBloq,
    DecomposeNotImplementedError,
    DecomposeTypeError,
    LeftDangle,
    RightDangle,
    Side,
)
from qualtran.bloqs import basic_gates, bookkeeping
from qualtran.bloqs.mcmt import And

from alphatq.circuits.circuit import Circuit, Gate, Register
from alphatq.circuits.grid import offsets_from_the_grid, with_offsets
from alphatq.circuits.limits import LIMITS, check_limit, past_limit
from alphatq.errors import InputError
from alphatq.formats.cirq.operations import CirqReader
from alphatq.formats.cirq.wires import WireDraft

_REGROUPINGS = bookkeeping.Split, bookkeeping.Join, bookkeeping.Cast, bookkeeping.Partition
_GATES = {
    basic_gates.XGate: "x",
    basic_gates.CNOT: "cx",
    basic_gates.Toffoli: "ccx",
    basic_gates.CZ: "cz",
    basic_gates.TwoBitSwap: "swap",
}
_AS_IN_CIRQ = basic_gates.ZPowGate, basic_gates.Rz
"""Each is decomposed into the other."""
_PREPARATIONS = {"Zero": (), "One": ("x",), "Plus": ("h",), "Minus": ("x", "h")}
"""The gates that make each of the basic states from |0>. An effect undoes them."""


def _size(register: Any) -> int:
    size = register.total_bits()
    if not isinstance(size, int | np.integer):
        raise InputError(f"the register '{register.name}' has the symbolic size {size}")
    if register.dtype.num_cbits:
        raise InputError(f"the register '{register.name}' is classical, which cannot be read")
    return int(size)


def _by_soquet(registers: Iterable[Any], wires: Sequence[int]) -> dict[Any, list[int]]:
    """The wires of each register's elements, by its name and their index."""
    left = iter(wires)
    return {
        (register.name, index): list(islice(left, register.bitsize))
        for register in registers
        if _size(register)
        for index in register.all_idxs()
    }


class _BloqReader:
    def __init__(self, draft: WireDraft) -> None:
        self._draft, self._depth = draft, 0
        self._decompositions: dict[Any, Any] = {}

    def _decomposition(self, bloq: Any) -> Any:
        if isinstance(bloq, CompositeBloq):
            return bloq
        if bloq not in self._decompositions:
            try:
                self._decompositions[bloq] = bloq.decompose_bloq()
            except (DecomposeNotImplementedError, DecomposeTypeError):
                self._decompositions[bloq] = None
        return self._decompositions[bloq]

    def _composite(self, composite: Any, wires: list[int]) -> list[int]:
        held = {LeftDangle: _by_soquet(composite.signature.lefts(), wires)}

        def gathered(registers: Iterable[Any], connections: Iterable[Any]) -> list[int]:
            sources = {(each.right.reg.name, each.right.idx): each.left for each in connections}
            soquets = (sources[r.name, i] for r in registers if _size(r) for i in r.all_idxs())
            return [w for each in soquets for w in held[each.binst].pop((each.reg.name, each.idx))]

        for instance, incoming, _ in composite.iter_bloqnections():
            signature = instance.bloq.signature
            results = self.read(instance.bloq, gathered(signature.lefts(), incoming))
            held[instance] = _by_soquet(signature.rights(), results)
        last = (each for each in composite.connections if each.right.binst is RightDangle)
        return gathered(composite.signature.rights(), last)

    def _state_or_effect(self, bloq: Any, wires: list[int]) -> list[int] | None:
        """Qualtran's own costs take it that a qubit is in the state of its effect."""
        kind = type(bloq).__name__
        names = _PREPARATIONS.get(kind.removesuffix("State").removesuffix("Effect"))
        if isinstance(bloq, bookkeeping.Allocate):
            return [self._draft.allocate() for _ in range(_size(*bloq.signature))]
        if isinstance(bloq, bookkeeping.Free):
            names = ()
        elif names is None or type(bloq) is not getattr(basic_gates, kind, None):
            return None
        if not wires:
            wire = self._draft.allocate()
            self._draft.add(*(Gate(name, (wire,)) for name in names))
            return [wire]
        self._draft.add(*(Gate(name, (wire,)) for wire in wires for name in reversed(names)))
        self._draft.free(wires)
        return []

    def _by_cirq(self, bloq: Any, wires: list[int]) -> list[int]:
        """For a bloq with no decomposition, whose registers all go through it."""
        qubits = cirq.LineQubit.range(len(wires))
        left, operation = iter(qubits), None
        if all(register.side is Side.THRU for register in bloq.signature):
            registers = {
                each.name: np.array(list(islice(left, _size(each)))).reshape(
                    *each.shape, each.bitsize
                )
                for each in bloq.signature
            }
            operation, _ = bloq.as_cirq_op(cirq.SimpleQubitManager(), **registers)
        is_itself = operation is not None and bloq in (
            operation.gate,
            getattr(operation.gate, "bloq", None),
        )
        if operation is None or (is_itself and not cirq.has_unitary(operation)):
            raise InputError(f"the bloq '{bloq}' has no decomposition into gates")
        CirqReader(self._draft, dict(zip(qubits, wires, strict=True))).read([operation])
        return wires

    def read(self, bloq: Any, wires: list[int]) -> list[int]:
        """From the wires of its left registers to those of its right ones."""
        if isinstance(bloq, _REGROUPINGS):
            return wires
        if type(bloq) in _GATES:
            self._draft.add(Gate(_GATES[type(bloq)], tuple(wires)))
            return wires
        if isinstance(bloq, basic_gates.TwoBitCSwap):
            copy = Gate("cx", (wires[2], wires[1]))
            self._draft.add(copy, Gate("ccx", tuple(wires)), copy)
            return wires
        if isinstance(bloq, And):
            wires = wires if bloq.uncompute else [*wires, self._draft.allocate()]
            self._draft.add_and(wires, (bloq.cv1, bloq.cv2), bloq.uncompute)
            self._draft.free(wires[2:] if bloq.uncompute else ())
            return wires[:2] if bloq.uncompute else wires
        if (results := self._state_or_effect(bloq, wires)) is not None:
            return results
        if isinstance(bloq, _AS_IN_CIRQ) or (composite := self._decomposition(bloq)) is None:
            return self._by_cirq(bloq, wires)
        if self._depth == LIMITS["levels of nesting"]:
            raise InputError(past_limit("levels of nesting"))
        self._depth += 1
        results = self._composite(composite, wires)
        self._depth -= 1
        return results


def read_bloq(bloq: Any) -> Circuit:
    """Each register is one of ours, with its most significant bit first. One that is only an
    output starts at 0, as the ancillas do, unless an input of its name and size turns into it."""
    qregs, lefts, rights, zeros = list[Register](), list[int](), list[int](), set[int]()
    inputs: dict[tuple[str, int], range] = {}
    for register in bloq.signature:
        start, size = sum(each.size for each in qregs), _size(register)
        check_limit("qubits", start + size, None)
        qubits = inputs.get((register.name, size), range(start, start + size))
        if size and qubits.start == start:
            is_taken = any(each.name == register.name for each in qregs)
            qregs.append(Register(register.name + "_out" * is_taken, size))
            zeros.update(qubits if register.side is Side.RIGHT else ())
        inputs[register.name, size] = qubits
        lefts += qubits if register.side & Side.LEFT else ()
        rights += qubits if register.side & Side.RIGHT else ()
    draft = WireDraft(sum(each.size for each in qregs))
    with offsets_from_the_grid() as offsets:
        results = _BloqReader(draft).read(bloq, lefts)
    endings = dict(zip(results, rights, strict=True))
    return with_offsets(draft.circuit(qregs, zeros - set(lefts), endings), offsets)
