"""What a `Result` offers with no command line."""

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate

import alphatq

CHAIN = "qreg q[5]; ccx q[0],q[1],q[4]; ccx q[2],q[4],q[3]; ccx q[0],q[1],q[4];"


def test_its_counts_report_and_proof(tmp_path):
    (source := tmp_path / "chain.qasm").write_text(CHAIN)
    result = alphatq.optimize(source, gadgets="factory", effort=100)
    assert (result.logical_counts["cczCount"], result.logical_counts["tCount"]) == (2, 0)
    result.write_report(tmp_path / "report.html")
    assert "chain" in (tmp_path / "report.html").read_text()
    result.write_proof(tmp_path / "proof")
    assert alphatq.verify(source, result.text(), proof=tmp_path / "proof").method == "proved"
    for write in (result.write_report, result.write_proof):
        with pytest.raises(alphatq.InputError):
            write(source)
    assert source.read_text() == CHAIN


def test_it_shows_itself_as_a_table_in_which_names_stay_text():
    circuit = QuantumCircuit(3)
    circuit.ccx(0, 1, 2)
    circuit.append(Gate("<b>", 1, []), [0])
    page = alphatq.optimize(circuit, effort=0)._repr_html_()
    assert "<tr><td>cost</td><td>7</td><td>7</td></tr>" in page
    assert "&lt;b&gt;" in page and "<b>" not in page


def test_progress_is_shown_only_if_asked_for(capsys):
    alphatq.optimize(CHAIN, effort=100, progress=(words := []).append)
    assert "verifying" in words and capsys.readouterr() == ("", "")
    alphatq.optimize(CHAIN, effort=100, progress=True)
    assert words[0] in capsys.readouterr().err


def test_a_result_with_many_times_the_qubits_names_the_option_that_bounds_them():
    circuit = QuantumCircuit(12)
    for a in range(12):
        for b in range(a):
            circuit.rzz(0.1, a, b)
    options = {"gadgets": "jones", "epsilon": 1e-3, "effort": 0}
    assert any("--ancillas" in each for each in alphatq.optimize(circuit, **options).warnings)
    assert not alphatq.optimize(circuit, ancillas=30, **options).warnings
