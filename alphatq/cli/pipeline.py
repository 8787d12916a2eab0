"""Optimises one file into another."""

from pathlib import Path

from alphatq.circuits import Circuit, Format, render
from alphatq.circuits.formats import phase_left_out
from alphatq.circuits.tensor_files import is_tensor_file, read_tensor, write_factors
from alphatq.cli import streams
from alphatq.cli.terminal import progress_line, say
from alphatq.compilation import Program
from alphatq.errors import InputError
from alphatq.optimization import Options, Progress, optimise_circuit, optimise_tensor
from alphatq.report.entry import Entry
from alphatq.tensors import CostModel
from alphatq.verification import Certified, certify


def _tensor(
    source: Path, target: Path | None, options: Options, progress: Progress | None
) -> Entry:
    if target is not None and target.suffix.lower() != ".npy":
        raise InputError("a tensor's result is a matrix of factors: name a .npy file", target)
    found, summary = optimise_tensor(read_tensor(source), options, progress)
    if target is not None:
        write_factors(found.decomposition, target)
    return Entry(source.stem, summary, [found.decomposition])


def _circuit(
    source: Path, target: Path | None, format: Format, options: Options, progress: Progress | None
) -> Entry:
    if target is not None and target.suffix.lower() == ".npy":
        raise InputError(
            "a circuit's tensors come from 'alphatq compile': name a .qasm file", target
        )
    original, certified = streams.read(source), list[Certified]()

    def admit(program: Program) -> None:
        fences = [gate for stage in program.stages for gate in stage.fences]
        try:
            render(Circuit(original.qregs, original.cregs, fences), format)
        except InputError as error:
            raise InputError(str(error), target) from None
        gadgets = any(block.skeleton for stage in program.stages for block in stage.blocks)
        if format is Format.QC and (gadgets or options.model is CostModel.JONES):
            cause = "the .qc format cannot hold measurements and feed-forward: "
            raise InputError(cause + "add --unitary, or write OpenQASM", target)

    def check(candidate: Circuit) -> str:
        certified.append(certify(original, candidate, format, exact_phase=options.unitary))
        return certified[0].method

    result, found, summary = optimise_circuit(original, options, check, admit, progress)
    if target is not None:
        streams.write(target, certified[0].text)
        if phase := phase_left_out(result, format):
            say(f"note: {format} cannot say the global phase {phase:.6g}; --format qasm3 can.")
    name = "stdin" if source == streams.STANDARD else source.stem
    return Entry(name, summary, [each.decomposition for each in found], (original, result))


def optimise_file(source: Path, target: Path | None, format: Format, options: Options) -> Entry:
    """The result is verified, and then written to `target` if there is one."""
    streams.check(target)
    with progress_line(source.name) as progress:
        if is_tensor_file(source):
            return _tensor(source, target, options, progress)
        return _circuit(source, target, format, options, progress)


def target_in(folder: Path, source: Path, format: Format) -> Path:
    """Where a file's result goes when many are optimised at once. It never replaces the file."""
    suffix = ".npy" if is_tensor_file(source) else ".qc" if format is Format.QC else ".qasm"
    target = folder / (source.stem + suffix)
    if target.exists() and source.exists() and target.samefile(source):
        raise InputError("its result would overwrite it: choose another output folder", source)
    return target
