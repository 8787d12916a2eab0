"""The Python interface. It prints nothing unless it is asked for its progress."""

import inspect
import math
import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeGuard, TypeVar

from qiskit.circuit import QuantumCircuit, QuantumRegister, Qubit

from alphatq._files import write_atomically
from alphatq.circuits import Circuit
from alphatq.circuits.assumptions import assuming, within
from alphatq.circuits.calls import has_calls
from alphatq.circuits.control import expressions_of, walk
from alphatq.circuits.kickmix import for_comparison, for_kickmix, without_branch_phases
from alphatq.circuits.loops import Loops, has_loops
from alphatq.cost_model import CostModel
from alphatq.engines import load_engines, with_workers
from alphatq.errors import InputError
from alphatq.formats import (
    Format,
    parse,
    proof_text,
    read_circuit,
    read_proof,
    require_storable,
)
from alphatq.formats.cirq import from_cirq_or_qualtran
from alphatq.formats.qiskit import (
    Opening,
    from_qiskit,
    on_virtual_qubits,
    opened,
    opened_within,
    to_qiskit,
)
from alphatq.options import Options, check_epsilon, declarations
from alphatq.pipeline import (
    Hooks,
    LoopsWanted,
    certify,
    compare,
    loops_to_read,
    loops_to_write,
    optimize_program,
    with_outcomes_discarded,
)
from alphatq.result import (
    FormatName,
    OptimizationRecord,
    Result,
    factors_of,
    format_named,
    writable,
)
from alphatq.verification import Verdict, require_equivalent, verify_by_proof

CircuitLike: TypeAlias = QuantumCircuit | str | os.PathLike[str] | Any
"""Any other is one of Cirq's circuits or of Qualtran's bloqs, which need not be installed."""
Zeros: TypeAlias = "str | int | Qubit | Iterable[Zeros] | None"

_Function = TypeVar("_Function", bound=Callable[..., Any])

_SECONDS_BETWEEN_UPDATES = 0.2
_ON_PHYSICAL_QUBITS = "The file is taken to be on the transpiled circuit's physical qubits."


class Built(NamedTuple):
    """A result as Qiskit holds it, and how that was verified."""

    circuit: QuantumCircuit
    method: str


def _named(zero: Zeros, circuit: CircuitLike) -> str | None:
    """As `--zero` would have them."""
    if zero is None or isinstance(zero, str):
        return zero
    if isinstance(zero, Qubit):
        if not isinstance(circuit, QuantumCircuit) or zero not in circuit.qubits:
            raise InputError(f"--zero: {zero} is not one of the circuit's qubits")
        return str(circuit.find_bit(zero).index)
    if isinstance(zero, Integral) and not isinstance(zero, bool):
        return str(zero)
    if not isinstance(zero, Iterable | QuantumRegister):
        raise TypeError(f"zero takes names, numbers or qubits, not {type(zero).__name__}")
    return ",".join(filter(None, (_named(each, circuit) for each in zero))) or None


def _is_path(circuit: CircuitLike) -> TypeGuard[str | os.PathLike[str]]:
    if isinstance(circuit, str):
        return not re.search(r"[;\n]|^$", circuit) or os.path.isfile(circuit)  # noqa: PTH113
    return isinstance(circuit, os.PathLike)


def _read(
    circuit: CircuitLike,
    zero: Zeros = None,
    long: bool = False,
    may_approximate: bool = True,
    loops: Loops = Loops.UNROLLED,
) -> Circuit:
    """Kickmix keeps the phases of its branches."""
    if zero is not None:
        return assuming(_read(circuit, None, long, may_approximate, loops), _named(zero, circuit))
    if isinstance(circuit, QuantumCircuit):
        return from_qiskit(circuit, may_approximate=may_approximate, loops=loops)
    if _is_path(circuit):
        return read_circuit(Path(circuit), long, exact=True, loops=loops)
    if isinstance(circuit, str):
        return parse(
            re.sub(r"\r\n?", "\n", circuit.removeprefix("\ufeff")),
            long=long,
            exact=True,
            loops=loops,
        )
    if (read := from_cirq_or_qualtran(circuit)) is not None:
        return read
    wanted = "a Qiskit circuit, a path or text, a Cirq circuit or a Qualtran bloq"
    raise TypeError(f"expected {wanted}, not {type(circuit).__name__}")


def _as_wanted(circuit: Circuit, format: Format | None, options: Options) -> Circuit:
    """For kickmix if it is to be written so, or if it came so and no option stands in the way."""
    may_stay = options.gadgets is CostModel.FACTORY and options.epsilon is None and format is None
    if format is Format.KMX or (may_stay and circuit.assumed.keeps_branch_phases):
        return for_kickmix(opened(circuit, Opening.EVERYTHING))
    return without_branch_phases(circuit)


def _as_qiskit_holds_it(circuit: Circuit) -> Circuit:
    """A file's circuit without its pragmas, and with its formulas in Qiskit's unsigned integers.

    Raises InputError for what Qiskit cannot hold.
    """
    has_formulas = any(g.name == "pragma" or expressions_of(g) for g in walk(circuit.gates))
    if has_formulas and not has_calls(circuit):
        held = from_qiskit(to_qiskit(circuit), "<input>")
        return replace(held, assumed=circuit.assumed, distance=circuit.distance)
    return circuit


@contextmanager
def _telling(progress: bool | Callable[[str], None]) -> Iterator[Callable[[str], None] | None]:
    """For True, one line is written over and over, which notebooks and terminals both show."""
    if callable(progress) or not progress:
        yield progress if callable(progress) else None
        return
    start, shown = time.monotonic(), -math.inf

    def show(words: str) -> None:
        nonlocal shown
        if (now := time.monotonic()) >= shown + _SECONDS_BETWEEN_UPDATES:
            shown = now
            print(f"\r{now - start:5.0f} s  {words:60}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        print("\r" + " " * 70, end="\r", file=sys.stderr, flush=True)


def _showing_options(function: _Function) -> _Function:
    """Lists the options in a function's signature, where `help` and editors look for them."""
    signature = inspect.signature(function)
    first, *own, _ = signature.parameters.values()
    options = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)
        for name, kind, default, _ in declarations(Options)
        if name not in signature.parameters
    ]
    vars(function)["__signature__"] = signature.replace(parameters=[first, *options, *own])
    return function


@_showing_options
def optimize(
    circuit: CircuitLike,
    *,
    zero: Zeros = None,
    agent: str | os.PathLike[str] | None = None,
    guide: str | os.PathLike[str] | None = None,
    policy: str | os.PathLike[str] | None = None,
    ray: str | None = None,
    proof: str | os.PathLike[str] | None = None,
    format: FormatName | None = None,
    progress: bool | Callable[[str], None] = False,
    **options: Any,
) -> Result:
    """Returns an equivalent circuit that is never costlier, and has been verified.

    `circuit` is one of Qiskit's or Cirq's, a Qualtran bloq, the path of a file, or a file's text.
    The options are those of `alphatq optimize`, and `zero` also takes numbers, and Qiskit's qubits
    and registers. The result can be written as kickmix if that is its `format`, or if its input is
    kickmix and its cost is in Toffolis. With `progress`, a few words on where the work stands go
    to that function, or to standard error. Raises `InputError` on bad input, and
    `VerificationError` rather than return a circuit that could not be checked.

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
    chosen = Options(**options)
    loops = loops_to_read(chosen, format_named(format))
    original = _read(circuit, zero, loops=loops)
    like = circuit if isinstance(circuit, QuantumCircuit) else None
    original = opened_within(_as_wanted(original, format_named(format), chosen), chosen.epsilon)
    source = Path(circuit).resolve() if _is_path(circuit) else None
    if proof is not None:
        require_storable(original)
        writable(proof, "the proof", source)
    wanted = loops_to_write(format_named(format))
    if wanted is not LoopsWanted.IMPOSSIBLE and like is not None and has_loops(original):
        wanted = LoopsWanted.AS_GIVEN
    if like is None:  # what Qiskit cannot hold is refused before the search
        _as_qiskit_holds_it(without_branch_phases(original))
    engines = load_engines(chosen.gadgets, None if agent is None else Path(agent), guide, policy)

    def verified(reference: Circuit, candidate: Circuit) -> Built:
        if original.assumed.keeps_branch_phases:
            certify(reference, candidate, Format.KMX)
            reference, candidate = map(without_branch_phases, (reference, candidate))
        expected = _as_qiskit_holds_it(reference) if like is None else reference
        built = to_qiskit(candidate, like)
        reading = Loops.LITERAL if has_calls(candidate) else Loops.UNROLLED
        read_back = from_qiskit(built, "<result>" if like is None else None, loops=reading)
        phase = 0.0 if chosen.unitary else None
        return Built(built, require_equivalent(expected, read_back, phase, candidate))

    with with_workers(engines, ray) as handed, _telling(progress) as tell:
        hooks = Hooks(check=verified, progress=tell)
        optimized = optimize_program(original, chosen, handed, hooks, wanted)
    result, output, found, summary, reference, steps = optimized
    if proof is not None:
        write_atomically(Path(proof), proof_text(steps))
    return Result(
        circuit=output.circuit,
        before=summary.before,
        after=summary.after,
        lower_bound=summary.lower_bound,
        optimal=summary.optimal,
        verified=summary.verified,
        seconds=summary.seconds,
        decompositions=[factors_of(each) for each in found],
        _original=reference,
        _unitary=chosen.unitary,
        _result=result,
        uncounted=asdict(summary.uncounted),
        warnings=[*summary.warnings, *result.unbounded_errors],
        zeros=summary.zeros,
        distance=summary.distance,
        assumptions=summary.assumptions,
        _format=format_named(format),
        _record=OptimizationRecord(source, original, found, summary, steps),
    )


def _compare_laid_out(
    given: Sequence[CircuitLike], read: Sequence[Circuit], epsilon: float | None
) -> Verdict:
    """A file has no layout. It may be the transpiled circuit's own text, so that is tried too."""
    if epsilon is not None:
        read = [within(opened_within(each, epsilon), None) for each in read]
    layouts = [each.layout if isinstance(each, QuantumCircuit) else None for each in given]
    first, second = (
        each if layout is None else on_virtual_qubits(each, layout)
        for each, layout in zip(read, layouts, strict=True)
    )
    verdict = compare(first, second, epsilon)
    if verdict or not any(layouts) or all(isinstance(each, QuantumCircuit) for each in given):
        return verdict
    as_written = compare(read[0], read[1], epsilon)
    return _assuming(as_written, [_ON_PHYSICAL_QUBITS]) if as_written else verdict


def _assuming(verdict: Verdict, sentences: Sequence[str]) -> Verdict:
    reason = " ".join([*sentences, verdict.reason]).strip()
    return replace(verdict, reason=reason, assumptions=(*verdict.assumptions, *sentences))


def verify(
    first: CircuitLike,
    second: CircuitLike,
    *,
    zero: Zeros = None,
    epsilon: float | None = None,
    proof: str | os.PathLike[str] | None = None,
    discard_outcomes: bool = False,
) -> Verdict:
    """Tells whether two circuits do the same, up to a global phase. The result is true if so.

    The wider circuit's further qubits are ancillas that start in |0>, and so do the first
    circuit's qubits in `zero`. With an `epsilon`, they may be that far apart in diamond distance.
    A transpiled circuit's `layout` is applied. An evolution gate is its exact matrix, and its
    product formula only in a verdict of `equivalent` that names this among its `assumptions`.
    With the `proof` that `optimize` wrote for them, only that is checked. With `discard_outcomes`,
    the first circuit's outcomes that only serve corrections are not compared.

    >>> import alphatq
    >>> alphatq.verify("qreg q[1]; t q; t q;", "qreg q[1]; s q;")
    Verdict(verdict='equivalent', method='proved', reason='', global_phase=0.0)
    >>> bool(alphatq.verify("qreg q[1]; t q;", "qreg q[1]; tdg q;"))
    False
    """
    check_epsilon(epsilon)

    steps = None if proof is None else read_proof(Path(proof))
    readings = steps.readings if steps else (Loops.UNROLLED, Loops.UNROLLED)

    def read(may_approximate: bool) -> list[Circuit]:
        ours = _read(first, zero, False, may_approximate, readings[0])
        theirs = _read(second, None, epsilon is not None, may_approximate, readings[1])
        ours, theirs = for_comparison(ours, theirs, epsilon, has_proof=proof is not None)
        return [with_outcomes_discarded(ours) if discard_outcomes else ours, theirs]

    if steps is not None:
        ours, theirs = (opened_within(each, epsilon) for each in read(may_approximate=True))
        verdict = verify_by_proof(ours, within(theirs, None), steps, epsilon)
        sentences = list(dict.fromkeys(ours.unbounded_errors + theirs.unbounded_errors))
        return _assuming(verdict, sentences) if verdict and sentences else verdict
    verdict = _compare_laid_out((first, second), read(may_approximate=False), epsilon)
    if verdict or not any(isinstance(each, QuantumCircuit) for each in (first, second)):
        return verdict
    circuits = read(may_approximate=True)
    sentences = [s for each in circuits for s in opened(each, Opening.EVERYTHING).unbounded_errors]
    if sentences and (approximate := _compare_laid_out((first, second), circuits, epsilon)):
        return _assuming(approximate, list(dict.fromkeys(sentences)))
    return verdict
