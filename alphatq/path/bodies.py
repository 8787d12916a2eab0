"""The rewriting that optimises what classical control encloses."""

from collections.abc import Callable
from dataclasses import replace

from alphatq.circuits import Circuit, count
from alphatq.circuits.multi_controlled import spelt_out
from alphatq.compilation.bodies import own_gates, rewrite_bodies
from alphatq.compilation.compiler import model_in_bodies
from alphatq.path.candidates import Candidate, Rewriting
from alphatq.path.options import Options
from alphatq.search import Engines
from alphatq.tensors import CostModel


def _own_cost(circuit: Circuit, model: CostModel) -> int:
    return count(Circuit(circuit.qregs, gates=own_gates(circuit.gates)), model).cost


def with_cheaper_bodies(
    rewritings: list[Rewriting],
    cost: int,
    options: Options,
    engines: Engines,
    improve: Callable[[Circuit, Options, Engines], Candidate],
) -> list[Rewriting]:
    """Each body is improved once, by itself, with no ancillas and with its share of the `cost`."""
    model = model_in_bodies(options.model)
    if model is not options.model:  # an agent ranks its games by the cost that it was loaded for
        engines = replace(engines, agent=None)
    known: dict[object, Candidate] = {}
    gap, left = 0, 1.0

    def rewrite(body: Circuit, times: int) -> Circuit:
        nonlocal gap, left
        plain = all(gate.payload is None for gate in body.gates)  # Qiskit's operations do not hash
        key = (body.phase, *body.gates) if plain else len(known)
        if key not in known:
            share = times * _own_cost(body, model) / max(cost, 1)
            own = replace(options.part(share), model=model, unitary=True, ancillas=None)
            known[key] = improve(body, own, engines)
            left -= share
        gap += times * (known[key].counts.cost - known[key].lower_bound)
        return known[key].circuit

    results = []
    for each in rewritings:
        circuit = rewrite_bodies(spelt_out(each.circuit), rewrite)
        results.append(each._replace(circuit=circuit, gap=gap))
        gap = 0
    found = tuple(each for body in known.values() for each in body.found)
    return [each._replace(share=each.share * max(left, 0.0), found=found) for each in results]
