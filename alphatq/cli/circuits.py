"""`alphatq verify`, `compile` and `generate`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from alphatq.cli import flags, terminal

if TYPE_CHECKING:
    from alphatq.verification import Verdict

_MANIFEST_VERSION = 1


def _in_words(found: "Verdict") -> str:
    from alphatq.circuits.assumptions import rounded_up

    words = found.verdict + (f" ({found.method})" if found.method else "")
    if found.global_phase:
        words += f", up to a global phase of {found.global_phase:.6g}"
    if found.distance is not None:
        words += f", within a diamond distance of {rounded_up(found.distance, 4)!r}"
    words += found.reason and f": {found.reason}"
    return words + (f"\nThey differ on {found.witness}." if found.witness else "")


def verify(
    first: Annotated[Path, typer.Argument(metavar="A", help="A circuit, or -.")],
    second: Annotated[Path, typer.Argument(metavar="B", help="Another. It may have ancillas.")],
    zero: flags.Zero = None,
    epsilon: Annotated[
        float | None, typer.Option(metavar="E", help="Allow this diamond distance between them.")
    ] = None,
    as_json: flags.Json = False,
) -> None:
    """Tell whether two circuits are equivalent: exit status 0 if so, 1 if not, 3 if undecided."""
    with terminal.quitting_on_ctrl_c():
        found, text = _compare_files(first, second, zero, epsilon, as_json)
    typer.echo(text)
    raise typer.Exit({"equivalent": 0, "different": 1, "undecided": 3}[found.verdict])


def _compare_files(
    first: Path, second: Path, zero: str | None, epsilon: float | None, as_json: bool
) -> tuple["Verdict", str]:
    """The verdict, and the text to print."""
    from alphatq.circuits.assumptions import assuming, check_epsilon, names_of
    from alphatq.cli import streams
    from alphatq.path.rotations import compare
    from alphatq.verification.equivalence import require_qubits

    check_epsilon(epsilon)
    circuits = [streams.read(path, long=epsilon is not None) for path in (first, second)]
    circuits[0] = assuming(circuits[0], zero, streams.name_of(first))
    for path, circuit in zip((first, second), circuits, strict=True):
        require_qubits(circuit, streams.name_of(path), 1)
        for note in circuit.notes:
            terminal.say(f"note: {streams.name_of(path)}: {note}")
    with terminal.explaining_compilation():
        found = compare(circuits[0], circuits[1], epsilon)
    zeros = sorted(circuits[0].assumed.zeros)
    if as_json:
        return found, json.dumps(asdict(found) | {"zeros": zeros})
    assumed = f"\nAssumed to start in |0>: {names_of(circuits[0], zeros)}." if zeros else ""
    return found, _in_words(found) + assumed


def compile_(
    source: Annotated[Path, typer.Argument(metavar="IN", help="A circuit, or -.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="A folder.")],
    gadgets: flags.Gadgets = "none",
    unitary: flags.NoAncillas = False,
    zero: flags.Zero = None,
    max_qubits: flags.MaxQubits = None,
    seed: flags.Seed = 0,
    as_json: flags.Json = False,
) -> None:
    """Write a circuit's signature tensors and factor matrices as .npy files."""
    from alphatq._files import make_folder, write_atomically
    from alphatq.circuits.assumptions import assuming, assumptions_in_words, hint_of_zeros
    from alphatq.circuits.circuit import NON_CLIFFORDS
    from alphatq.circuits.control import walk
    from alphatq.circuits.multi_controlled import holds_wide
    from alphatq.circuits.tensor_files import MAX_TENSOR_SIZE, write_factors, write_tensor
    from alphatq.cli import streams
    from alphatq.compilation import compile_circuit
    from alphatq.errors import InputError
    from alphatq.path.logic import with_rewritten_logic
    from alphatq.path.options import Options
    from alphatq.tensors import CostModel, lower_bound
    from alphatq.verification import proved_rewriting

    model = CostModel(gadgets)
    if max_qubits is not None and max_qubits > MAX_TENSOR_SIZE:
        raise InputError(f"--max-qubits is past the limit of {MAX_TENSOR_SIZE} for a tensor file")
    options = Options(model, unitary, seed=seed, max_qubits=max_qubits)
    circuit = assuming(streams.read(source), zero, streams.name_of(source))
    rewritten = circuit
    if circuit.assumed.zeros or holds_wide(circuit.gates):  # otherwise they are the paper's tensors
        rewritten = proved_rewriting(circuit, with_rewritten_logic(circuit, options)[-1].derivation)
    program = compile_circuit(rewritten, options.for_compiler())
    for note in (*circuit.notes, *assumptions_in_words(circuit), *hint_of_zeros(circuit)):
        terminal.say(f"note: {note}")
    if any(gate.name in NON_CLIFFORDS for gate in walk(program.fences)):
        terminal.say("note: The gates under conditions and in loops are in none of the tensors.")
    make_folder(output)
    blocks = []
    for number, block in enumerate(program.blocks):
        terms = block.expanded() if model is CostModel.NONE else block
        names = {kind: f"block{number}.{kind}.npy" for kind in ("tensor", "factors")}
        write_tensor(terms, output / names["tensor"])
        write_factors(terms, output / names["factors"])
        sizes = {"t": len(terms.t), "cs": len(terms.cs), "ccz": len(terms.ccz)}
        blocks.append(
            names | sizes | {"size": terms.dimension, "lower_bound": lower_bound(terms, model)}
        )
    contents = {"version": _MANIFEST_VERSION, "gadgets": gadgets, "blocks": blocks}
    manifest = json.dumps(contents | ({"zeros": sorted(circuit.assumed.zeros)} if zero else {}))
    write_atomically(output / "blocks.json", manifest + "\n")
    typer.echo(
        manifest if as_json else f"{len(blocks)} block(s), listed in {output / 'blocks.json'}"
    )


def generate(
    family: Annotated[
        str,
        typer.Argument(
            metavar="FAMILY",
            help="gf-mult K, mcx N, cuccaro-adder N, gidney-adder N, hamming-weight N, "
            "unary-iteration N, or basis-change P O.",
        ),
    ],
    sizes: Annotated[list[int], typer.Argument(metavar="SIZE...")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help="A file, or -.")],
    polynomial: Annotated[
        str | None,
        typer.Option(metavar="P", help="For gf-mult: x^4+x+1, 4,1,0 or 0x13.  [default: lowest]"),
    ] = None,
    format: flags.OutputFormat = None,
) -> None:
    """Write one of the paper's application circuits."""
    from alphatq.circuits import families, render
    from alphatq.cli import streams

    chosen = streams.format_for(output, format)
    modulus = None if polynomial is None else families.parse_polynomial(polynomial)
    streams.write(output, render(families.generate(family, sizes, modulus), chosen))
