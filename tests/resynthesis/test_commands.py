"""Netlists in each command and in the API."""

import csv
import json
import random
from pathlib import Path

import pytest

import alphatq
from alphatq.formats.text import parse, read_circuit
from alphatq.pipeline import proposals
from tests.circuits.netlists import binary_aiger, blif, bristol, pla, random_netlist
from tests.logic.logic import act_alike, circuit_of, final_state
from tests.resynthesis.checks import comparator, oracle_gates
from tests.support import ROOT

SMALL = comparator(3)
DIGITS = """.i 4
.o 2
0000 10
1000 01
0100 11
1100 01
0010 00
1010 11
0110 10
1110 00
0001 01
1001 10
-1-1 --
--11 --
.e
"""


def is_the_oracle(netlist, path, zeros=()):
    qubits = netlist.inputs + len(netlist.outputs)
    return act_alike(circuit_of(qubits, oracle_gates(netlist), zeros), read_circuit(Path(path)))


def summary_of(cli, *words):
    result = cli("optimize", *words, "--json", "--effort", 300)
    assert result.status == 0, result.err
    return json.loads(result.out)


@pytest.mark.parametrize(
    ("write", "flags", "output"),
    [
        (blif, "", "out.qasm"),
        (pla, "--gadgets jones --epsilon 1e-3", "out.qasm"),
        (bristol, "--gadgets factory --two-qubit-cost 0.1", "out.qasm3"),
        (binary_aiger, "--unitary --gadgets factory", "out.qasm"),
    ],
)
def test_an_oracle_is_optimized_and_verified_from_either_side(cli, write, flags, output):
    netlist = SMALL._replace(outputs=(*SMALL.outputs, 2))
    content = write(netlist)
    Path("f").write_bytes(content if isinstance(content, bytes) else content.encode())
    summary = summary_of(cli, "f", "-o", output, "--report", "page.html", *flags.split())
    assert summary["verified"] == "proved"
    assert summary["after"]["cost"] < summary["before"]["cost"] or "--unitary" in flags
    assert [each.name for each in read_circuit(Path(output)).qregs[:2]] == ["inputs", "outputs"]
    assert is_the_oracle(netlist, output)
    assert "from graphs" in Path("page.html").read_text()
    for files in (("f", output), (output, "f")):
        assert cli("verify", *files).out.startswith("equivalent (proved)")


@pytest.mark.parametrize(
    ("old", "new"),
    [("\nif(erased0==1) cz", "\n//"), ("\nccz", "\n//"), ("\ncx", "\nz inputs[0];\ncx")],
)
def test_a_wrong_oracle_is_not_equivalent_with_or_without_its_proof(cli, old, new):
    Path("f.blif").write_text(blif(comparator(20)))
    summary_of(cli, "f.blif", "-o", "out.qasm", "--gadgets", "factory", "--proof", "p")
    assert cli("verify", "f.blif", "out.qasm").out.startswith("equivalent (proved)")
    text = Path("out.qasm").read_text()
    assert old in text
    Path("out.qasm").write_text(text.replace(old, new, 1))
    assert cli("verify", "f.blif", "out.qasm", "--proof", "p").status in (1, 3)
    assert cli("verify", "f.blif", "out.qasm").status in (1, 3)


def test_two_netlists_that_differ_on_one_input_in_2_to_the_40(cli):
    netlist = comparator(20)
    ands = [("and", 2 * (120 + i) if i else 2, 2 * (i + 2)) for i in range(39)]
    last = ("xor", netlist.outputs[0], 2 * 159)
    other = netlist._replace(gates=(*netlist.gates, *ands, last), outputs=(2 * 160,))
    Path("f.blif").write_text(blif(netlist))
    Path("g.txt").write_text(bristol(other))
    verdict = json.loads(cli("verify", "f.blif", "g.txt", "--json").out)
    assert verdict["verdict"] == "different"
    assert [state[:40] for state in verdict["witness"]["state"]] == ["1" * 40]


def test_a_stored_proof_of_windows_needs_no_walk(cli, monkeypatch):
    Path("f.blif").write_text(blif(comparator(24)))
    summary_of(cli, "f.blif", "-o", "out.qasm", "--proof", "p", "--seed", 5)
    assert json.loads(Path("p").read_text())["version"] == 2
    monkeypatch.delattr(proposals, "_compare")
    assert cli("verify", "f.blif", "out.qasm", "--proof", "p").out.startswith("equivalent (proved)")


def test_outputs_that_start_at_zero_take_fewer_ancillas(cli):
    netlist = random_netlist(random.Random(3), 5, 60, 4)
    Path("f.pla").write_text(pla(netlist))
    flags = "f.pla", "-o", "out.qasm", "--gadgets", "factory"
    plain, cheaper = (summary_of(cli, *flags, *more) for more in ((), ("--zero", "outputs")))
    assert cheaper["after"]["qubits"] < plain["after"]["qubits"]
    assert is_the_oracle(netlist, "out.qasm", zeros=range(5, 9))
    assert cli("verify", "f.pla", "out.qasm").status == 1


def test_unspecified_outputs_are_chosen_freely_and_the_summary_says_so(cli):
    Path("free.pla").write_text(DIGITS)
    Path("fixed.pla").write_text(DIGITS.replace(" --", " 00"))
    free, fixed = (
        summary_of(cli, f"{name}.pla", "-o", f"{name}.qasm", "--gadgets", "factory")
        for name in ("free", "fixed")
    )
    assert free["after"]["ccz"] < fixed["after"]["ccz"]
    assert any("unspecified" in sentence for sentence in free["warnings"] + free["assumptions"])
    result = read_circuit(Path("free.qasm"))
    for row in DIGITS.splitlines()[2:12]:
        (state,) = final_state(result, {int(row[3::-1], 2): 1}, random.Random(0))
        assert f"{state % 64:06b}"[::-1] == row.replace(" ", "")
    assert cli("verify", "free.pla", "free.qasm").status == 0
    assert cli("verify", "free.pla", "fixed.qasm").status == 0
    assert cli("verify", "fixed.pla", "free.qasm").status == 1


def test_the_volume_trades_toffolis_for_qubits(cli):
    rng = random.Random(0)
    rows = "".join(f"{x:08b} {rng.getrandbits(8):08b}\n" for x in range(256))
    Path("f.pla").write_text(f".i 8\n.o 8\n{rows}.e\n")
    flags = "f.pla", "-o", "out.qasm", "--gadgets", "factory"
    cheapest, smallest = (summary_of(cli, *flags, *more) for more in ((), ("--volume",)))
    volumes = [each["after"]["cost"] * each["after"]["qubits"] for each in (cheapest, smallest)]
    assert volumes[1] < volumes[0]
    assert len({candidate["qubits"] for candidate in cheapest["candidates"]}) > 1


def test_a_product_in_a_field_reaches_the_tensor_search_whole(cli):
    """Multiplication in GF(4), which takes 3 of its 4 ANDs."""
    gates = (("and", 2, 6), ("and", 4, 8), ("and", 2, 8), ("and", 4, 6))
    sums = (("xor", 10, 12), ("xor", 14, 16), ("xor", 20, 12))
    netlist = SMALL._replace(inputs=4, gates=gates + sums, outputs=(18, 22))
    Path("f.txt").write_text(bristol(netlist))
    summary = summary_of(cli, "f.txt", "-o", "out.qasm", "--gadgets", "factory")
    assert summary["after"]["ccz"] == 3
    assert "logic walk" not in summary["engines"]
    assert is_the_oracle(netlist, "out.qasm")


def test_compile_and_bench_take_a_folder_of_netlists(cli):
    Path("in").mkdir()
    Path("in/less.blif").write_text(blif(SMALL))
    Path("in/digits.pla").write_text(DIGITS)
    assert cli("compile", "in/less.blif", "-o", "blocks").status == 0
    assert json.loads(Path("blocks/blocks.json").read_text())["blocks"]
    table = cli("bench", "in", "--gadgets", "factory", "--effort", 300, "--volume", "--csv").out
    rows = list(csv.DictReader(table.splitlines()))
    assert [row["circuit"] for row in rows] == ["digits", "less"]
    assert int(rows[1]["volume"]) >= 7 * int(rows[1]["alphatq"])


def test_from_python():
    text = blif(SMALL)
    result = alphatq.optimize(text, gadgets="factory", zero="outputs", effort=300, volume=True)
    assert [register.name for register in result.circuit.qregs[:2]] == ["inputs", "outputs"]
    assert alphatq.verify(text, result.circuit, zero="outputs").method == "proved"
    wanted = circuit_of(7, oracle_gates(SMALL), zeros=[6])
    assert act_alike(wanted, parse(result.text()))


def test_the_example_is_a_comparator():
    netlist = read_circuit(ROOT / "examples" / "comparator.blif").netlist
    assert alphatq.verify(blif(netlist), blif(comparator(8)))
