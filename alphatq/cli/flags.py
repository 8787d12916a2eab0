"""The options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

Gadgets = Annotated[
    Literal["none", "factory", "jones"],
    typer.Option(help="The cost: T gates; T + 2 CS + 2 CCZ; or T gates with 4 for a CCZ."),
]
NoAncillas = Annotated[
    bool, typer.Option("--unitary", help="Add no ancilla or measurement; keep the global phase.")
]
Time = Annotated[
    float | None, typer.Option("--time", metavar="S", help="Search for at most this many seconds.")
]
Effort = Annotated[
    int | None,
    typer.Option(metavar="N", help="Search for N steps (10,000 take about 1 s), reproducibly."),
]
Seed = Annotated[int, typer.Option(metavar="N", help="The random seed.")]
MaxQubits = Annotated[
    int | None,
    typer.Option(metavar="N", help="Split the circuit into tensors of at most N qubits."),
]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Cores to use.  [default: all]")]
GuideFile = Annotated[
    str | None,
    typer.Option(metavar="FILE|off", help="The weights that steer the search.  [default: shipped]"),
]
SearchRay = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help="Search on Ray: 'local', the head's HOST:PORT, or 'auto'."
    ),
]
Zero = Annotated[
    str | None,
    typer.Option(
        metavar="QUBITS",
        help="Qubits that start in |0>, such as 'work,q[3],q[5:7]', or 'declared' by the file.",
    ),
]
Epsilon = Annotated[
    float | None,
    typer.Option(
        metavar="E", help="Make every rotation Clifford+T, within this diamond distance in all."
    ),
]
TwoQubitCost = Annotated[
    float, typer.Option(metavar="X", help="The price of a two-qubit Clifford, in T gates.")
]
MostAncillas = Annotated[
    int | None, typer.Option(metavar="N", help="Use at most N qubits beyond the input's.")
]
Report = Annotated[Path | None, typer.Option(metavar="FILE.html", help="Also write a report.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
OutputFormat = Annotated[
    Literal["qasm2", "qasm3", "qc"] | None,
    typer.Option(
        "--format",
        help="The output's format.  [default: by its name, or else qasm2 if that can hold it]",
    ),
]
