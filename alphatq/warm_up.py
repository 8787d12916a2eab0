"""Compiles every kernel into Numba's cache: `python -m alphatq.warm_up`, as images do."""

import pkgutil
import sys
from importlib import import_module

from numba.core.dispatcher import Dispatcher

import alphatq
from alphatq.agent.replay import MemoryReplay
from alphatq.agent.settings import AgentSettings
from alphatq.circuits.builders import oracle_of
from alphatq.circuits.circuit import Circuit
from alphatq.circuits.families import generate
from alphatq.circuits.netlist import Netlist, NetlistGate
from alphatq.engines import load_engines
from alphatq.options import Options
from alphatq.pipeline import compare, optimize_circuit
from alphatq.pointer.actor import PointerActor
from alphatq.pointer.learner import PointerLearner
from alphatq.pointer.plan import PointerPlan
from alphatq.pointer.settings import PointerSettings
from alphatq.search import Engines
from alphatq.tensors import CostModel, Decomposition
from alphatq.tensors.interpreter import Interpreter, LazyKernel

_SAMPLES = (("gf-mult", 4), ("cuccaro-adder", 4), ("hamming-weight", 7), ("gf-mult", 6))
_PACKAGES = ("tensors", "search", "compilation", "verification", "pointer")


def uncompiled() -> list[str]:
    """The kernels that this process has not called."""
    names = (
        m.name
        for m in pkgutil.walk_packages(alphatq.__path__, "alphatq.")
        if m.name.split(".")[1] in _PACKAGES
    )
    values = (value for name in names for value in vars(import_module(name)).values())
    unwrapped = (value.compiled if isinstance(value, LazyKernel) else value for value in values)
    kernels = {k for k in unwrapped if isinstance(k, Dispatcher) and k.targetoptions.get("nogil")}
    return sorted(
        f"{k.py_func.__module__}.{k.py_func.__name__}" for k in kernels if not k.signatures
    )


def _wide_oracle() -> Circuit:
    """A comparator with ANDs to spare, and so many inputs that it is walked by windows."""
    bits, gates, less = 13, list[NetlistGate](), 0

    def both(a: int, b: int) -> int:
        gates.append(("and", a, b))
        return 2 * (2 * bits + len(gates))

    for i in range(1, bits + 1):
        x, y = 2 * i, 2 * (bits + i)
        less = both(both(x ^ 1, y) ^ 1, both(both(x, y ^ 1) ^ 1, less) ^ 1) ^ 1
    return oracle_of(Netlist(2 * bits, tuple(gates), (less,)))


def _train_the_pointer() -> None:
    plan = PointerPlan(CostModel.FACTORY, AgentSettings(), PointerSettings(), 3, True)
    learner = PointerLearner(plan, MemoryReplay({}))
    learner.step()
    PointerActor(plan, [Decomposition(3, ccz=((1, 2, 4),))], learner.weights()).step()


def main() -> None:
    Interpreter.seconds_left = 0
    for model in CostModel:
        for family, size in _SAMPLES:
            options = Options(gadgets=model, effort=3000, jobs=1)
            optimize_circuit(generate(family, [size]), options, load_engines(model))
    options = Options(gadgets=CostModel.FACTORY, effort=300, jobs=1)
    compare(oracle := _wide_oracle(), optimize_circuit(oracle, options, Engines()).circuit, None)
    _train_the_pointer()
    if left := uncompiled():
        sys.exit(f"no sample calls these kernels: {', '.join(left)}")


if __name__ == "__main__":
    main()
