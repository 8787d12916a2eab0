"""The report's pictures. No user's text goes into an SVG, so they need no escaping."""

import io
import re
import warnings
from itertools import cycle

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from alphatq.circuits import Circuit
from alphatq.circuits.calls import inlined_size
from alphatq.errors import InputError
from alphatq.formats import factor_matrix
from alphatq.formats.qiskit import to_qiskit
from alphatq.pipeline import Summary
from alphatq.tensors import Decomposition

_MOST_QUBITS, _MOST_GATES, _MOST_ENTRIES = 16, 250, 12_000
_CELL = 9
_COLORS = {"T": "#1f5fa8", "CS": "#b45309", "CCZ": "#15803d"}


def cost_chart(summary: Summary) -> str:
    """The cost over time, with each gain marked by its engine."""
    history = summary.history
    figure = Figure(figsize=(7, 2.6), layout="constrained")
    axes = figure.subplots()
    end = max(summary.seconds, history[-1].seconds, 1e-3)
    times, costs = [m.seconds for m in history], [m.cost for m in history]
    axes.step([*times, end], [*costs, costs[-1]], where="post", color="#9ca3af")
    for engine in dict.fromkeys(moment.engine for moment in history):
        own = [moment for moment in history if moment.engine == engine]
        label = re.sub(r"[^\w+ ]", "", engine)
        axes.plot([m.seconds for m in own], [m.cost for m in own], "o", label=label, clip_on=False)
    axes.axhline(summary.lower_bound, color="#111827", linestyle=":", label="lower bound")
    axes.set_xscale("symlog", linthresh=end / 100)
    axes.set(xlabel="seconds", ylabel="cost", xlim=(0, end))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right upper", frameon=False)
    return _svg(figure)


def trade_chart(summary: Summary) -> str:
    """Each candidate's cost against its two-qubit gates, and against its qubits."""
    figure = Figure(figsize=(9, 2.8), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, key, label in zip(
        panels, ("two_qubit", "qubits"), ("two-qubit gates", "qubits"), strict=True
    ):
        for tried, marker in zip(summary.all_tried, cycle("sov^DP<>X"), strict=False):
            name = re.sub(r"[^\w, ]", "", tried.name) + " (chosen)" * tried.chosen
            axes.plot(
                getattr(tried, key),
                tried.cost,
                marker,
                label=name if key == "qubits" else None,
                markersize=10 if tried.chosen else 7,
                fillstyle="full" if tried.chosen else "none",
            )
        axes.set_xlabel(label)
        axes.margins(0.15)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("T gates" if summary.gadgets != "factory" else "cost")
    panels[0].yaxis.set_major_locator(MaxNLocator(5, integer=True))
    figure.legend(loc="outside right upper", frameon=False)
    return _svg(figure)


def _svg(figure: Figure) -> str:
    text = io.StringIO()
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    return re.sub(r' xmlns(:\w+)?="[^"]*"', "", text.getvalue()[text.getvalue().index("<svg") :])


def circuit_drawing(circuit: Circuit) -> str | None:
    """A small circuit as lines of plain text."""
    if not 0 < circuit.num_qubits <= _MOST_QUBITS or circuit.num_bits > _MOST_GATES:
        return None
    if circuit.netlist or inlined_size(circuit.gates) > _MOST_GATES:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):  # they speak of Qiskit's own options
            return str(to_qiskit(circuit).draw("text", fold=-1).single_string())
    except InputError:  # Qiskit draws it, and cannot hold all that a file can
        return None


def factor_drawing(decomposition: Decomposition) -> str | None:
    """A small factor matrix, with a column for each factor and a colour for each kind of term."""
    matrix = factor_matrix(decomposition)
    if not 0 < matrix.size <= _MOST_ENTRIES:
        return None
    kinds = ["T"] * len(decomposition.t) + ["CS"] * 3 * len(decomposition.cs)
    kinds += ["CCZ"] * 7 * len(decomposition.ccz)
    cells = dict.fromkeys(_COLORS, "")
    for x, y in zip(*matrix.nonzero(), strict=True):
        cells[kinds[x]] += f"M{x} {y}h.9v.9h-.9z"
    paths = "".join(f'<path fill="{_COLORS[kind]}" d="{d}"/>' for kind, d in cells.items() if d)
    width, height = matrix.shape
    size = f'width="{_CELL * width}" height="{_CELL * height}" viewBox="0 0 {width} {height}"'
    return f'<svg class="factors" role="img" aria-label="factor matrix" {size}>{paths}</svg>'
