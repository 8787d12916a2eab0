"""Reads combinational BLIF: flattens the first model of a file into a netlist."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from alphatq.circuits.limits import check_limit
from alphatq.circuits.netlist import Netlist
from alphatq.errors import InputError
from alphatq.formats.netlists.blif_syntax import BlifInstance, BlifModel, BlifTable, parse_models
from alphatq.formats.netlists.builder import FALSE, NetlistBuilder
from alphatq.formats.netlists.covers import Cover, synthesize_covers
from alphatq.formats.netlists.lines import check_ports, quoted
from alphatq.formats.netlists.wiring import WiredCell, in_topological_order


class _ModelBuilder:
    """Builds each cover and each model once, and copies it to wherever it is used."""

    def __init__(self, source: object) -> None:
        self._source, self._copied = source, 0
        self._covers: dict[tuple[Cover, int], Netlist] = {}
        self._models: dict[str, tuple[BlifModel, Netlist]] = {}

    def define(self, model: BlifModel) -> None:
        """Lets later models use this one."""
        builder = NetlistBuilder(len(model.inputs))
        outputs = self.outputs(model, builder, builder.inputs)
        self._models[model.name] = model, builder.netlist(outputs)

    def _table_cell(self, table: BlifTable) -> WiredCell:
        """Yosys leaves buffers behind that nothing reads, and that nothing may drive either."""
        line, (*reads, output), cover = table
        key = cover, len(reads)
        if key not in self._covers:
            self._covers[key] = synthesize_covers([cover], len(reads), self._source, line)
        return WiredCell(line, reads, (output,), self._covers[key], is_alias=cover == Cover(("1",)))

    def _instance_cell(self, instance: BlifInstance) -> WiredCell:
        (line, name, wires), source = instance, self._source
        model, netlist = self._models[name]
        inputs = dict.fromkeys(port for _, port in model.inputs)
        outputs = dict(zip((port for _, port in model.outputs), netlist.outputs, strict=True))
        for port in wires:
            if port not in inputs and port not in outputs:
                cause = f"the model {quoted(name)} has no port {quoted(port)}"
                raise InputError(cause, source, line)
        for port in inputs:
            if port not in wires:
                cause = f"the input {quoted(port)} of {quoted(name)} is undriven"
                raise InputError(cause, source, line)
        joined = [port for port in wires if port not in inputs]
        netlist = netlist._replace(outputs=tuple(outputs[port] for port in joined))
        reads, drives = [wires[port] for port in inputs], [wires[port] for port in joined]
        return WiredCell(line, reads, drives, netlist)

    def outputs(
        self, model: BlifModel, builder: NetlistBuilder, operands: Sequence[int]
    ) -> list[int]:
        """The outputs of a copy of the model whose inputs are `operands`."""
        cells = [WiredCell(line, (), (wire,)) for line, wire in model.inputs]
        cells += map(self._table_cell, model.tables)
        cells += map(self._instance_cell, model.instances)
        cells += [WiredCell(line, (wire,), ()) for line, wire in model.outputs]
        literals: dict[Hashable, int] = {
            wire: literal for (_, wire), literal in zip(model.inputs, operands, strict=True)
        }
        for cell in in_topological_order(cells, self._source):
            if cell.operation:
                self._copied += len(cell.operation.gates)
                check_limit("netlist gates", self._copied, self._source, cell.line)
                driven = builder.instantiate(cell.operation, [literals[w] for w in cell.reads])
                literals.update(zip(cell.drives, driven, strict=True))
        return [literals[wire] for _, wire in model.outputs]


def _submodels(models: list[BlifModel], source: object) -> list[BlifModel]:
    """All models but the first, each after those that it uses."""
    named: dict[str, BlifModel] = {}
    for model in models:
        if named.setdefault(model.name, model) is not model:
            raise InputError(f"the model {quoted(model.name)} is defined twice", source, model.line)
    cells = []
    for model in models:
        instances = model.instances + (model.dont_cares.instances if model.dont_cares else [])
        for line, name, _ in instances:
            if name not in named:
                cause = f"the model {quoted(name)} is not in this file: flatten the design first"
                raise InputError(cause, source, line)
            if name == models[0].name:
                cause = f"the first model is the design, so {quoted(name)} cannot be a subcircuit"
                raise InputError(cause, source, line)
        used = [instance.model for instance in instances]
        cells.append(WiredCell(model.line, used, (model.name,), model))
    ordered = (cell.operation for cell in in_topological_order(cells, source, "model"))
    return [model for model in ordered if model is not models[0]]


def _dont_cares(design: BlifModel, network: BlifModel, source: object) -> BlifModel:
    """The `.exdc` network on the design's inputs. It need not list its own ports."""
    for own, ports in ((network.inputs, design.inputs), (network.outputs, design.outputs)):
        known = {wire for _, wire in ports}
        for line, wire in own:
            if wire not in known:
                cause = f"'.exdc' has the port {quoted(wire)}, which its model lacks"
                raise InputError(cause, source, line)
    driven = {table.wires[-1] for table in network.tables}
    outputs = network.outputs or [port for port in design.outputs if port[1] in driven]
    return replace(network, inputs=design.inputs, outputs=outputs)


def read_blif(text: str, source: object) -> Netlist:
    models = parse_models(text, source)
    design, flattener = models[0], _ModelBuilder(source)
    check_ports(len(design.inputs), len(design.outputs), source, design.line)
    for model in _submodels(models, source):
        flattener.define(model)
    builder = NetlistBuilder(len(design.inputs))
    outputs = flattener.outputs(design, builder, builder.inputs)
    if design.dont_cares is None:
        return builder.netlist(outputs)
    network = _dont_cares(design, design.dont_cares, source)
    literals = flattener.outputs(network, builder, builder.inputs)
    free = {wire: literal for (_, wire), literal in zip(network.outputs, literals, strict=True)}
    return builder.netlist(outputs, [free.get(wire, FALSE) for _, wire in design.outputs])
