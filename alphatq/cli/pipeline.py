"""Optimises one file into another."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from alphatq.circuits import Circuit, Format, Gate, count, render
from alphatq.circuits.assumptions import assuming, within
from alphatq.circuits.formats import fitting_format, phase_left_out
from alphatq.circuits.multi_controlled import WIDE, WIDE_ROTATIONS, spelt_out
from alphatq.circuits.netlists import in_qc_gates
from alphatq.circuits.single_rotations import with_rotations_replaced
from alphatq.circuits.tensor_files import is_tensor_file, read_tensor, write_factors
from alphatq.cli import streams
from alphatq.cli.terminal import progress_line, say
from alphatq.compilation import Program
from alphatq.errors import InputError, naming
from alphatq.optimization import optimize_circuit, optimize_tensor
from alphatq.path.history import Progress
from alphatq.path.options import Options
from alphatq.report.entry import ReportEntry
from alphatq.search import Engines
from alphatq.summary import WRITTEN_IN_VERSION_3
from alphatq.tensors import CostModel
from alphatq.verification import certify


def _tensor(
    source: Path, target: Path | None, options: Options, engines: Engines, progress: Progress | None
) -> ReportEntry:
    if target is not None and target.suffix.lower() != ".npy":
        raise InputError("a tensor's result is a matrix of factors: name a .npy file", target)
    if options.zero is not None:
        raise InputError("--zero speaks of a circuit's qubits, and a tensor has none", source)
    found, summary = optimize_tensor(read_tensor(source), options, engines, progress)
    if target is not None:
        write_factors(found.decomposition, target)
    return ReportEntry(source.stem, summary, [found.decomposition])


def format_holding(circuit: Circuit, wanted: Format | None, target: Path | None) -> Format:
    """The format for the circuit's result, which keeps its fences. Refuses one that cannot do."""
    gates = spelt_out(circuit, kinds=WIDE_ROTATIONS).gates
    kept = [g for g in gates if g.is_fence and (g.condition or g.name not in WIDE)]
    if circuit.assumed.epsilon is not None:  # no rotation will be left
        kept = with_rotations_replaced(kept, lambda gate: ([Gate("h", gate.qubits)], 0.0))[0]
    fences = replace(circuit, gates=kept, phase=0.0)
    format = wanted or fitting_format(fences)
    try:
        render(fences, format)
    except InputError as error:
        raise InputError(str(error), target) from None
    return format


def _circuit(
    source: Path,
    target: Path | None,
    wanted: Format | None,
    options: Options,
    engines: Engines,
    progress: Progress | None,
) -> ReportEntry:
    if target is not None and target.suffix.lower() == ".npy":
        raise InputError(
            "a circuit's tensors come from 'alphatq compile': name a .qasm file", target
        )
    original = assuming(streams.read(source), options.zero, streams.name_of(source))
    original = within(original, options.epsilon)
    format = format_holding(original, wanted, target or source)
    if format is Format.QC:  # so that the input is counted, and priced, as the result will be
        original = in_qc_gates(original)

    def admit(program: Program) -> None:
        gadgets = any(block.skeleton for stage in program.stages for block in stage.blocks)
        gadgets |= program.is_rewritten and program.shell.num_qubits > original.num_qubits
        gadgets |= program.shell.num_bits > original.num_bits
        if format is Format.QC and (gadgets or options.model is CostModel.JONES):
            cause = "the .qc format cannot hold measurements and feed-forward: "
            raise InputError(cause + "add --unitary, or write OpenQASM", target)

    verify = partial(certify, format=format, exact_phase=options.unitary)
    with naming(streams.name_of(source)):
        result, output, found, summary, _ = optimize_circuit(
            original, options, engines, verify, admit, progress
        )
    if len(output.circuit.gates) != len(result.gates):  # the format spells some gates in several
        summary.after = count(output.circuit, options.model)
    if target is not None:
        streams.write(target, output.text)
        if phase := phase_left_out(result, format):
            say(f"note: {format} cannot say the global phase {phase:.6g}; --format qasm3 can.")
        if wanted is None and format is Format.QASM3:
            summary.warnings.append(WRITTEN_IN_VERSION_3)
    name = "stdin" if source == streams.STANDARD else source.stem
    return ReportEntry(name, summary, [each.decomposition for each in found], (original, result))


def optimize_file(
    source: Path, target: Path | None, format: Format | None, options: Options, engines: Engines
) -> ReportEntry:
    """The result is verified, and then written to `target` if there is one.

    With no format, it is OpenQASM 2 if that can hold it, and otherwise OpenQASM 3.
    """
    streams.check(target)
    with progress_line(source.name) as progress:
        if is_tensor_file(source):
            entry = _tensor(source, target, options, engines, progress)
        else:
            entry = _circuit(source, target, format, options, engines, progress)
    if target and streams.STANDARD not in (source, target) and source.resolve() == target.resolve():
        entry.summary.warnings.append(f"The input {source} was replaced by the result.")
    return entry


def targets_in(folder: Path, sources: Sequence[Path], format: Format | None) -> dict[Path, Path]:
    """Where each file's result goes when many are optimised at once."""
    suffix = ".qc" if format is Format.QC else ".qasm"
    return {s: folder / (s.stem + (".npy" if is_tensor_file(s) else suffix)) for s in sources}


def check_targets(
    targets: Mapping[Path, Path], report: Path | None, sources: Sequence[Path]
) -> None:
    """Refuses results and a report that collide, or that would replace any of many inputs."""
    results = [(target, f"the result of {source}") for source, target in targets.items()]
    streams.check_outputs(results, report, sources)
