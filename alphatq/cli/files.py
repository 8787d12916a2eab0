"""Optimises one file into another."""

import gc
import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from alphatq.circuits.assumptions import assuming, within
from alphatq.circuits.circuit import Circuit, Gate
from alphatq.circuits.counts import count
from alphatq.circuits.derivation import Proof, ProofStep
from alphatq.circuits.gate_table import MULTI_CONTROLLED_LOGIC, MULTI_CONTROLLED_ROTATIONS
from alphatq.circuits.kickmix import for_kickmix
from alphatq.circuits.loops import each_body_once, has_structure
from alphatq.circuits.multi_controlled import decompose_multi_controlled
from alphatq.circuits.single_rotations import with_rotations_replaced
from alphatq.cli import streams
from alphatq.cli.terminal import progress_line, say
from alphatq.compilation import Program
from alphatq.cost_model import CostModel
from alphatq.errors import InputError, naming
from alphatq.formats import (
    PROOF_SUFFIX,
    Format,
    fitting_format,
    is_tensor_file,
    phase_left_out,
    proof_text,
    read_tensor,
    render,
    swaps_as_cnots,
    write_factors,
)
from alphatq.options import Options
from alphatq.pipeline import (
    WRITTEN_IN_VERSION_3,
    Certified,
    Hooks,
    certify,
    loops_to_read,
    loops_to_write,
    optimize_program,
    optimize_tensor,
)
from alphatq.report.entry import ReportEntry
from alphatq.search import Engines

_OBJECTS_PER_GATE, _MOST_UNCOLLECTED = 100, 20_000_000


class Destination(NamedTuple):
    result: Path
    format: Format | None = None
    """With none, it is OpenQASM 2 if that can hold the result, and otherwise OpenQASM 3."""
    proof: Path | None = None


def _tensor(
    source: Path, destination: Destination | None, options: Options, engines: Engines, hooks: Hooks
) -> ReportEntry:
    if destination and destination.result.suffix.lower() != ".npy":
        cause = "a tensor's result is a matrix of factors: name a .npy file"
        raise InputError(cause, destination.result)
    if destination and destination.proof:
        raise InputError("--proof is for circuits: a tensor's factors are their own proof", source)
    if options.zero is not None:
        raise InputError("--zero speaks of a circuit's qubits, and a tensor has none", source)
    found, summary = optimize_tensor(read_tensor(source), options, engines, hooks)
    if destination:
        write_factors(found.decomposition, destination.result)
    return ReportEntry(source.stem, summary, [found.decomposition])


def format_holding(circuit: Circuit, wanted: Format | None, target: Path | None) -> Format:
    """The format for the circuit's result, which keeps its fences. Refuses one that cannot do."""
    if wanted is Format.KMX:  # a pass does that, once the logic has been lifted
        return wanted
    gates = decompose_multi_controlled(circuit, kinds=MULTI_CONTROLLED_ROTATIONS).gates
    gates = [] if circuit.netlist else gates
    kept = [
        g for g in gates if g.is_fence and (g.condition or g.name not in MULTI_CONTROLLED_LOGIC)
    ]
    if circuit.assumed.epsilon is not None:  # no rotation will be left
        kept = with_rotations_replaced(kept, lambda gate: ([Gate("h", gate.qubits)], 0.0))[0]
    fences = replace(circuit, gates=kept, phase=0.0)
    format = wanted or fitting_format(fences)
    try:
        render(fences, format)
    except InputError as error:
        raise InputError(str(error), target) from None
    return format


def _refuse_measurements(
    program: Program, original: Circuit, options: Options, target: Path | None
) -> None:
    gadgets = any(block.skeleton for stage in program.stages for block in stage.blocks)
    gadgets |= program.is_rewritten and program.shell.num_qubits > original.num_qubits
    gadgets |= program.shell.num_bits > original.num_bits
    if gadgets or options.gadgets is CostModel.JONES:
        cause = "the .qc format cannot hold measurements and feed-forward: "
        raise InputError(cause + "add --unitary, or write OpenQASM", target)


def _after_step(step: ProofStep | None, proof: Proof) -> Proof:
    if step is None:
        return proof
    derivation = replace(proof.derivation, steps=(step, *proof.derivation.steps))
    return proof._replace(derivation=derivation)


def _collect_seldom(circuit: Circuit) -> None:
    """The passes make many objects and few cycles, whose search would take a sixth of the time."""
    gates = len(circuit.netlist.gates if circuit.netlist else circuit.gates)
    gc.set_threshold(max(gc.get_threshold()[0], min(_OBJECTS_PER_GATE * gates, _MOST_UNCOLLECTED)))


def _circuit(
    source: Path, destination: Destination | None, options: Options, engines: Engines, hooks: Hooks
) -> ReportEntry:
    target, wanted, proof_path = destination or (None, None, None)
    if target is not None and target.suffix.lower() == ".npy":
        cause = "a circuit's tensors come from 'alphatq compile': name a .qasm file"
        raise InputError(cause, target)
    if hooks.progress:
        hooks.progress("reading")
    loops = loops_to_read(options, wanted)
    original = streams.read(source, exact=wanted is Format.KMX, loops=loops)
    original = within(assuming(original, options.zero, streams.name_of(source)), options.epsilon)
    original = for_kickmix(original) if wanted is Format.KMX else original
    _collect_seldom(original)
    format, swaps = format_holding(each_body_once(original), wanted, target or source), None

    def check(reference: Circuit, candidate: Circuit) -> Certified:
        nonlocal format
        format = wanted or (Format.QASM3 if has_structure(candidate) else format)
        return certify(reference, candidate, format, options.unitary)

    hooks = hooks._replace(check=check)
    if format is Format.QC:
        if swaps := swaps_as_cnots(original):  # so that the input is counted as the result will be
            original = replace(original, gates=swaps.gates)
        hooks = hooks._replace(admit=lambda p: _refuse_measurements(p, original, options, target))
    with naming(streams.name_of(source)):
        optimized = optimize_program(original, options, engines, hooks, loops_to_write(wanted))
    result, output, found, summary, _, proof = optimized
    if len(output.circuit.gates) != len(result.gates):  # the format spells some gates in several
        summary.after = count(output.circuit, CostModel(summary.gadgets))
    if target is not None:
        streams.write(target, output.text)
        if phase := phase_left_out(result, format):
            say(f"note: {format} cannot say the global phase {phase:.6g}; --format qasm3 can.")
        if wanted is None and format is Format.QASM3 and not options.keep_calls:
            summary.warnings.append(WRITTEN_IN_VERSION_3)
    if proof_path is not None:
        streams.write(proof_path, proof_text(_after_step(swaps, proof)))
    name = "stdin" if source == streams.STANDARD else source.stem
    return ReportEntry(name, summary, [each.decomposition for each in found], (original, result))


def optimize_file(
    source: Path,
    destination: Destination | None,
    options: Options,
    engines: Engines,
    interrupt: threading.Event | None = None,
) -> ReportEntry:
    """The result is verified, and then written if it has a destination."""
    target = destination.result if destination else None
    streams.check(target)
    with progress_line(source.name) as progress:
        optimize = _tensor if is_tensor_file(source) else _circuit
        hooks = Hooks(progress=progress, interrupt=interrupt)
        entry = optimize(source, destination, options, engines, hooks)
    if target and streams.STANDARD not in (source, target) and source.resolve() == target.resolve():
        entry.summary.warnings.append(f"The input {source} was replaced by the result.")
    return entry


def destinations_in(
    folder: Path, sources: Sequence[Path], format: Format | None = None, proofs: Path | None = None
) -> dict[Path, Destination]:
    """Where each file's result and proof go when many are optimised at once."""
    suffix = f".{format}" if format in (Format.QC, Format.KMX) else ".qasm"
    return {
        source: Destination(folder / f"{source.stem}.npy")
        if is_tensor_file(source)
        else Destination(
            folder / (source.stem + suffix),
            format,
            proofs and proofs / (source.stem + PROOF_SUFFIX),
        )
        for source in sources
    }


def check_destinations(
    destinations: Mapping[Path, Destination], report: Path | None, sources: Sequence[Path]
) -> None:
    """Refuses results, proofs and a report that collide, or that would replace these sources."""
    files = []
    for source, (result, _, proof) in destinations.items():
        files.append((result, f"the result of {source}"))
        if proof:
            files.append((proof, f"the proof for {source}"))
    streams.check_outputs(files, report, sources)


def check_single_destination(source: Path, destination: Destination, report: Path | None) -> None:
    """A single result may replace its input, unless a proof speaks of that input."""
    result, _, proof = destination
    if proof == streams.STANDARD:
        raise InputError("a proof cannot go to standard output: name a file")
    others = [(proof, "the proof")] if proof else []
    streams.check_outputs(others, report, [source])
    if not streams.is_standard_output(result):
        check_destinations({source: destination}, report, [source] if proof else [])
