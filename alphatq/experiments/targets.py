"""The circuits and tensors of an experiment, and the tensors that the agent plays."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from alphatq.circuits import Circuit, Register
from alphatq.circuits.assumptions import assuming, assumptions_in_words, hint_of_zeros, within
from alphatq.circuits.calls import gates_run, has_calls, routines_from_json, routines_to_json
from alphatq.circuits.limits import LIMITS
from alphatq.circuits.loops import Loops, has_an_outline, has_structure
from alphatq.circuits.lowering import written_out
from alphatq.circuits.multi_controlled import decompose_multi_controlled
from alphatq.compilation import Program
from alphatq.errors import InputError, naming
from alphatq.experiments.networks import first_engines
from alphatq.experiments.schema import Experiment, TargetSource
from alphatq.formats import is_circuit_file, is_tensor_file, parse, read_circuit, read_tensor
from alphatq.pipeline import Segmentation, input_counts, prepare, with_outcomes_discarded
from alphatq.tensors import CostModel, Decomposition, Embedding, essential
from alphatq.verification import verify

_REWRITING_EFFORT = 10_000
"""For the searches within rewriting, as of a loop's body, which an experiment does only once."""


@dataclass(frozen=True)
class Input:
    """A target as the user gave it."""

    name: str
    content: Circuit | Decomposition
    path: str | None
    """The file that it came from, which an export must not overwrite."""

    @property
    def circuit(self) -> Circuit:
        """For a caller that knows it to be no tensor."""
        assert isinstance(self.content, Circuit)
        return self.content

    def digest(self) -> str:
        content = self.content
        if isinstance(content, Circuit) and has_calls(content):
            data = routines_to_json(content)
        else:
            data = content.to_json()
        return hashlib.sha256(json.dumps(data).encode()).hexdigest()

    @property
    def notes(self) -> tuple[str, ...]:
        if not isinstance(circuit := self.content, Circuit):
            return ()
        return (*circuit.notes, *assumptions_in_words(circuit), *hint_of_zeros(circuit))

    def means_the_same(self, other: Input, exact_phase: bool) -> bool:
        """Another release may have read one file as other gates, so equivalence counts too."""
        ours, theirs = self.content, other.content
        if not (isinstance(ours, Circuit) and isinstance(theirs, Circuit)):
            return self.digest() == other.digest()
        if ours == theirs or (has_calls(ours) and self.digest() == other.digest()):
            return True
        if max(gates_run(ours.gates), gates_run(theirs.gates)) > LIMITS["expanded gates"]:
            return False
        ours, theirs = (
            written_out(each) if has_structure(each) and has_an_outline(each) else each
            for each in (ours, theirs)
        )
        # A netlist was once given a spare qubit, for a gate that had none to borrow.
        widened = (*ours.qregs, Register("spare", 1)) == theirs.qregs
        if (ours.cregs, ours.assumed) != (theirs.cregs, theirs.assumed):
            return False
        if ours.qregs != theirs.qregs:
            return (
                widened and decompose_multi_controlled(replace(ours, qregs=theirs.qregs)) == theirs
            )
        verdict = verify(ours, theirs)
        phase = verdict.global_phase
        in_phase = phase is not None and math.isclose(phase, 0, abs_tol=1e-8)
        return bool(verdict) and (in_phase or not exact_phase)


def _is_npy(path: Path) -> bool:
    return path.suffix.lower() == ".npy"


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = sorted(file for file in path.iterdir() if is_circuit_file(file) or _is_npy(file))
    if not files:
        raise InputError("the folder holds no circuit or tensor", path)
    return files


def _inputs_of(source: TargetSource, loops: Loops) -> Iterator[Input]:
    if source.file is not None:
        for path in _files(Path(source.file)):
            content = read_tensor(path) if is_tensor_file(path) else read_circuit(path, loops=loops)
            yield Input(source.name or path.stem, content, str(path.resolve()))
    elif source.family is not None:
        from alphatq.circuits.families import generate

        name = source.name or "-".join([source.family, *map(str, source.sizes)])
        yield Input(name, generate(source.family, source.sizes), None)
    else:
        circuit = parse(str(source.text), f"target '{source.name}'", loops=loops)
        yield Input(str(source.name), circuit, None)


def read_inputs(
    sources: Sequence[TargetSource],
    zero: str | None = None,
    epsilon: float | None = None,
    discard_outcomes: bool = False,
    loops: Loops = Loops.UNROLLED,
) -> list[Input]:
    """Reads or generates every target."""
    inputs: dict[str, Input] = {}
    for source in sources:
        for found in _inputs_of(source, loops):
            if found.name in inputs:
                raise InputError(f"two targets are named '{found.name}': rename one", found.path)
            if isinstance(circuit := found.content, Circuit):
                own = zero if source.zero is None else source.zero
                circuit = assuming(circuit, own, found.path or found.name)
                circuit = with_outcomes_discarded(circuit) if discard_outcomes else circuit
                found = replace(found, content=within(circuit, epsilon))
            inputs[found.name] = found
    return list(inputs.values())


@dataclass(frozen=True)
class SegmentedInput:
    """A circuit whose segments are targets."""

    input: Input
    segmentation: Segmentation
    initial_cost: int
    other_cost: int
    """That of the segments that are no targets, with no search."""

    def to_json(self) -> dict[str, Any]:
        return routines_to_json(self.input.circuit) | {
            "name": self.input.name,
            "segmentation": self.segmentation,
            "costs": [self.initial_cost, self.other_cost],
        }

    @classmethod
    def from_json(cls, data: dict[str, Any], path: str | None) -> SegmentedInput:
        keeps_all, keeps_calls, turnings = data["segmentation"]
        segmentation = Segmentation(keeps_all, keeps_calls, tuple(map(tuple, turnings)))
        given = Input(_file_name(data["name"]), routines_from_json(data), path)
        return cls(given, segmentation, *map(int, data["costs"]))


def _file_name(name: str) -> str:
    if Path(name).name != name:
        raise ValueError(f"'{name}' is not a file name")
    return name


@dataclass(frozen=True)
class Target:
    """An input, compiled. A bare tensor has no program, and is its own single block."""

    input: Input
    program: Program | None
    runs: int | None = None
    """For a segment, how often it runs."""
    share: float = 1.0
    """For a segment, its part in the price of the whole, as the run was made."""
    segment_of: SegmentedInput | None = None
    """Only the first segment has it. The others follow that one."""

    @classmethod
    def compile(cls, given: Input, experiment: Experiment) -> Target:
        """In tensors that the agent can play."""
        if isinstance(given.content, Decomposition):
            return cls(given, None)
        options, size = experiment.options(_REWRITING_EFFORT), experiment.game.size
        options = replace(options, max_qubits=experiment.agent_qubits)
        engines = first_engines(experiment)
        with naming(given.path or given.name):
            target = cls(given, prepare(given.content, options, engines))
            if experiment.max_qubits or not size or size < 3 or target._fits(size):
                return target
            return cls(given, prepare(given.content, replace(options, max_qubits=size), engines))

    def _fits(self, size: int) -> bool:
        return all(block.tensor.dimension <= size for block in blocks_of([self]))

    @property
    def name(self) -> str:
        return self.input.name

    @property
    def blocks(self) -> list[Decomposition]:
        """The target's signature tensors, each as the input's own decomposition."""
        content = self.input.content
        if isinstance(content, Decomposition):
            return [content]
        return self.program.blocks if self.program else []

    def initial_cost(self, model: CostModel) -> int:
        content = self.input.content
        if isinstance(content, Circuit):
            return input_counts(content, model, bool(self.program and self.program.unitary)).cost
        return (content.expanded() if model is CostModel.NONE else content).cost(model)

    def cost(self, block_costs: Sequence[int]) -> int:
        """The cost of the export that blocks of these costs would give."""
        return self.program.cost(block_costs) if self.program else sum(block_costs)

    def to_json(self) -> dict[str, Any]:
        data = {
            "name": self.name,
            "path": self.input.path,
            "circuit" if self.program else "tensor": self.input.content.to_json(),
            "program": self.program and self.program.to_json(),
        }
        if self.runs is None:
            return data
        whole = self.segment_of and self.segment_of.to_json()
        return data | {"runs": self.runs, "share": self.share, "segment_of": whole}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Target:
        name, path = _file_name(data["name"]), data["path"]
        if "tensor" in data:
            return cls(Input(name, Decomposition.from_json(data["tensor"]), path), None)
        given = Input(name, Circuit.from_json(data["circuit"]), path)
        program = Program.from_json(data["program"])
        if "runs" not in data:
            return cls(given, program)
        given = replace(given, content=replace(given.circuit, bits_start_at_zero=False))
        whole = data["segment_of"] and SegmentedInput.from_json(data["segment_of"], path)
        return cls(given, program, int(data["runs"]), float(data["share"]), whole)


@dataclass(frozen=True)
class TargetBlock:
    """One block of one target, in as few variables as it needs."""

    target: int
    position: int
    """Among the target's blocks."""
    start: Decomposition
    """The input's own decomposition, in the block's variables."""
    variant: int = 0

    @cached_property
    def embedding(self) -> Embedding:
        """Made from the tensor's entries alone, so that not even its basis tells of `start`."""
        return essential(Decomposition.from_dense(self.start.dense()))

    @property
    def tensor(self) -> Decomposition:
        """What the agent plays."""
        return self.embedding.inner

    def project(self, decomposition: Decomposition) -> Decomposition:
        """Turns a decomposition of the block into one of `tensor` that costs no more."""
        return self.embedding.project(decomposition)


def blocks_of(targets: Sequence[Target]) -> list[TargetBlock]:
    """The blocks whose tensor is not zero. Everything else knows them by their place here."""
    return [
        TargetBlock(number, position, start)
        for number, target in enumerate(targets)
        for position, start in enumerate(target.blocks)
        if any(start.slices())
    ]
