"""The Python interface. It prints nothing."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
from qiskit import QuantumCircuit

from alphatq import verification
from alphatq.circuits import Circuit, Counts, Format, parse, read_circuit
from alphatq.circuits.from_qiskit import from_qiskit
from alphatq.circuits.to_qiskit import to_qiskit
from alphatq.errors import InputError
from alphatq.optimization import Options, optimise_circuit
from alphatq.search import Found
from alphatq.tensors import CostModel, gf2
from alphatq.verification import Verdict
from alphatq.verification.certificate import require_equivalent

CircuitLike: TypeAlias = QuantumCircuit | str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Factors:
    """The decomposition of one compiled tensor in `n` variables, as zeros and ones."""

    t: np.ndarray
    """uint8[terms, n]: the parity of each T gate."""
    cs: np.ndarray
    """uint8[terms, 2, n]"""
    ccz: np.ndarray
    """uint8[terms, 3, n]"""
    found_by: str
    lower_bound: int


@dataclass(frozen=True, eq=False)
class Result:
    """A verified circuit and its counts."""

    circuit: QuantumCircuit = field(repr=False)
    before: Counts
    after: Counts
    lower_bound: int
    """No decompositions of the compiled tensors give a cheaper circuit."""
    optimal: bool
    """Whether the bound is met. Another compilation could still do better."""
    verified: str
    """`proved` or `sampled`."""
    seconds: float
    decompositions: list[Factors] = field(repr=False)
    _original: Circuit = field(repr=False)
    _unitary: bool = field(repr=False)

    def text(self, format: Literal["qasm2", "qasm3", "qc"] = "qasm2") -> str:
        """The circuit as a file's text, which is read back and verified once more."""
        written = from_qiskit(self.circuit, "<result>")
        return verification.certify(self._original, written, Format(format), self._unitary).text


def _read(circuit: CircuitLike) -> Circuit:
    if isinstance(circuit, QuantumCircuit):
        return from_qiskit(circuit)
    if isinstance(circuit, str) and re.search(r"[;\n]|^$", circuit) and not os.path.isfile(circuit):  # noqa: PTH113
        return parse(re.sub(r"\r\n?", "\n", circuit.removeprefix("\ufeff")))
    if isinstance(circuit, str | os.PathLike):
        return read_circuit(Path(circuit))
    raise TypeError(f"expected a Qiskit circuit, a path or text, not {type(circuit).__name__}")


def _factors(found: Found) -> Factors:
    terms, n = found.decomposition, found.decomposition.dimension
    cs, ccz = (
        gf2.to_matrix([factor for term in kind for factor in term], n).reshape(len(kind), size, n)
        for kind, size in ((terms.cs, 2), (terms.ccz, 3))
    )
    return Factors(gf2.to_matrix(terms.t, n), cs, ccz, found.engine, found.lower_bound)


def optimize(
    circuit: CircuitLike,
    *,
    gadgets: Literal["none", "factory", "jones"] = "none",
    unitary: bool = False,
    time: float | None = None,
    effort: int | None = None,
    seed: int = 0,
    max_qubits: int | None = None,
    jobs: int | None = None,
    agent: str | os.PathLike[str] | None = None,
) -> Result:
    """Returns an equivalent circuit that is never costlier, and has been verified.

    `circuit` is a Qiskit circuit, the path of a file, or a file's text. The options are those of
    `alphatq optimize`. Raises `InputError` on bad input, and `VerificationError` rather than
    return a circuit that could not be checked.

    >>> import alphatq
    >>> from qiskit import QuantumCircuit
    >>> chain = QuantumCircuit(5)
    >>> for qubits in [(0, 1, 4), (2, 4, 3), (0, 1, 4)]:
    ...     _ = chain.ccx(*qubits)
    >>> result = alphatq.optimize(chain)
    >>> result.before.cost, result.after.t, result.optimal, result.verified
    (21, 13, True, 'proved')
    >>> alphatq.optimize(chain, gadgets="factory").after.ccz
    2
    >>> alphatq.optimize(chain, unitary=True).circuit.num_qubits
    5
    """
    if gadgets not in list(CostModel):
        raise InputError(f"gadgets must be one of {', '.join(CostModel)}, not {gadgets!r}")
    run = None if agent is None else Path(agent)
    options = Options(CostModel(gadgets), unitary, time, effort, seed, max_qubits, jobs, run)
    original, like = _read(circuit), circuit if isinstance(circuit, QuantumCircuit) else None
    built: list[QuantumCircuit] = []

    def check(candidate: Circuit) -> str:
        built.append(to_qiskit(candidate, like))
        read_back = from_qiskit(built[0], "<result>" if like is None else None)
        return require_equivalent(original, read_back, 0.0 if unitary else None)

    _, found, summary = optimise_circuit(original, options, check)
    counts = summary.before, summary.after, summary.lower_bound, summary.optimal
    factors = [_factors(each) for each in found]
    return Result(built[0], *counts, summary.verified, summary.seconds, factors, original, unitary)


def verify(first: CircuitLike, second: CircuitLike) -> Verdict:
    """Tells whether two circuits do the same, up to a global phase. The result is true if so.

    The wider circuit's further qubits are ancillas that start in |0>.

    >>> import alphatq
    >>> alphatq.verify("qreg q[1]; t q; t q;", "qreg q[1]; s q;")
    Verdict(verdict='equivalent', method='proved', reason='', global_phase=0.0)
    >>> bool(alphatq.verify("qreg q[1]; t q;", "qreg q[1]; tdg q;"))
    False
    """
    return verification.verify(_read(first), _read(second))
