"""`alphatq verify`, `compile` and `generate`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from alphatq.cli import flags, terminal
from alphatq.options import Options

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
    zero: Annotated[
        str | None,
        typer.Option(metavar="QUBITS", help="Qubits of A that start in |0>, as for 'optimize'."),
    ] = None,
    epsilon: Annotated[
        float | None, typer.Option(metavar="E", help="Allow this diamond distance between them.")
    ] = None,
    proof: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Check this proof that B came of A, with no search."),
    ] = None,
    discard_outcomes: Annotated[
        bool,
        typer.Option(
            "--discard-outcomes", help="Leave out the outcomes of A that only serve corrections."
        ),
    ] = False,
    as_json: flags.Json = False,
) -> None:
    """Tell whether two circuits are equivalent: exit status 0 if so, 1 if not, 3 if undecided."""
    with terminal.quitting_on_ctrl_c():
        found, text = _compare_files(first, second, zero, epsilon, proof, discard_outcomes, as_json)
    typer.echo(text)
    raise typer.Exit({"equivalent": 0, "different": 1, "undecided": 3}[found.verdict])


def _compare_files(
    first: Path,
    second: Path,
    zero: str | None,
    epsilon: float | None,
    proof: Path | None,
    discard_outcomes: bool,
    as_json: bool,
) -> tuple["Verdict", str]:
    """The verdict, and the text to print."""
    from alphatq.circuits.assumptions import assuming, names_of, names_of_bits
    from alphatq.circuits.kickmix import for_comparison
    from alphatq.circuits.loops import Loops
    from alphatq.cli import streams
    from alphatq.formats import read_proof
    from alphatq.options import check_epsilon
    from alphatq.verification import require_qubits, verify_by_proof

    check_epsilon(epsilon)
    steps = None if proof is None else read_proof(proof)
    readings = steps.readings if steps else (Loops.UNROLLED, Loops.UNROLLED)
    ours, theirs = (
        streams.read(path, epsilon is not None, exact=True, loops=loops)
        for path, loops in zip((first, second), readings, strict=True)
    )
    circuits = list(for_comparison(ours, theirs, epsilon, has_proof=proof is not None))
    circuits[0] = assuming(circuits[0], zero, streams.name_of(first))
    if discard_outcomes:
        from alphatq.pipeline import with_outcomes_discarded

        circuits[0] = with_outcomes_discarded(circuits[0])
    for path, circuit in zip((first, second), circuits, strict=True):
        require_qubits(circuit, streams.name_of(path), 1)
        for note in circuit.notes:
            terminal.say(f"note: {streams.name_of(path)}: {note}")
    with terminal.explaining_compilation():
        if steps is None:
            from alphatq.pipeline import compare

            found = compare(circuits[0], circuits[1], epsilon)
        else:
            found = verify_by_proof(circuits[0], circuits[1], steps, epsilon)
    zeros = sorted(circuits[0].assumed.zeros)
    discarded = sorted(circuits[0].assumed.discarded) if discard_outcomes else []
    if as_json:
        further = {"discarded": discarded} if discard_outcomes else {}
        return found, json.dumps(asdict(found) | {"zeros": zeros} | further)
    assumed = f"\nAssumed to start in |0>: {names_of(circuits[0], zeros)}." if zeros else ""
    assumed += f"\nNot compared: {names_of_bits(circuits[0], discarded)}." if discarded else ""
    return found, _in_words(found) + assumed


@flags.taking_options("compile")
def compile_(
    source: Annotated[Path, typer.Argument(metavar="IN", help="A circuit, or -.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="A folder.")],
    options: Options,
    as_json: flags.Json = False,
) -> None:
    """Write a circuit's signature tensors and factor matrices as .npy files."""
    from alphatq._files import make_folder, write_atomically
    from alphatq.circuits.assumptions import assuming, assumptions_in_words, hint_of_zeros
    from alphatq.circuits.control import walk
    from alphatq.circuits.gate_table import NON_CLIFFORDS
    from alphatq.cli import streams
    from alphatq.errors import InputError
    from alphatq.formats import MAX_TENSOR_SIZE, write_factors, write_tensor
    from alphatq.pipeline import compile_for_files
    from alphatq.tensors import CostModel, lower_bound

    model, zero = options.gadgets, options.zero
    if options.max_qubits is not None and options.max_qubits > MAX_TENSOR_SIZE:
        raise InputError(f"--max-qubits is past the limit of {MAX_TENSOR_SIZE} for a tensor file")
    circuit = assuming(streams.read(source), zero, streams.name_of(source))
    program = compile_for_files(circuit, options)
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
    contents = {"version": _MANIFEST_VERSION, "gadgets": model.value, "blocks": blocks}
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
    from alphatq.circuits import families
    from alphatq.cli import streams
    from alphatq.formats import render

    chosen = streams.format_for(output, format)
    modulus = None if polynomial is None else families.parse_polynomial(polynomial)
    streams.write(output, render(families.generate(family, sizes, modulus), chosen))
