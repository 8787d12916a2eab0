"""Carries the conditions of plain gates past Qiskit's OpenQASM 2 reader.

That reader takes about a millisecond for each `if`, and an optimised circuit can have a hundred
thousand. So the `if` before a single Clifford gate becomes a marker, and is put back afterwards.
"""

import re
from collections.abc import Collection
from dataclasses import replace

from qiskit import qasm2
from qiskit.circuit import Gate as QiskitGate

from alphatq.circuits.circuit import CLIFFORDS, Circuit, Condition, unused_name

_PLAIN_IF = re.compile(
    r"(?<=;)(\s*)if *\( *(\w+) *== *(\d{1,9}) *\) *(?=(\w+) +\w+\[\d+\](?: *, *\w+\[\d+\])? *;)"
)


class Markers:
    def __init__(self, text: str, declared: Collection[str]) -> None:
        """`declared` has the names that the text gives to its own gates and registers."""
        self._name = unused_name("condition", re.findall(r"\bcondition\w*", text))
        self._tests: dict[tuple[str, int], int] = {}
        registers = {m[1]: m.start() for m in re.finditer(r"\bcreg\s+(\w+)\s*\[\s*[1-9]", text)}

        def mark(match: re.Match[str]) -> str:
            space, register, value, gate = match.groups()
            known = registers.get(register, len(text)) < match.start()
            if not known or gate not in CLIFFORDS or gate in declared:
                return match[0]
            number = self._tests.setdefault((register, int(value)), len(self._tests))
            return f"{space}{self._name}({number}); "

        self.text = _PLAIN_IF.sub(mark, text)
        self.instruction = qasm2.CustomInstruction(
            self._name, 1, 0, lambda number: QiskitGate(self._name, 0, [number]), builtin=True
        )

    def restored(self, circuit: Circuit) -> Circuit:
        """The circuit of the marked text, with each marker's condition on the gate after it."""
        bits, start = {}, 0
        for name, size in circuit.cregs:
            bits[name], start = tuple(range(start, start + size)), start + size
        conditions = [Condition(bits[register], value) for register, value in self._tests]
        gates, remaining = [], iter(circuit.gates)
        for gate in remaining:
            if gate.payload == self._name:
                gate = next(remaining)._replace(condition=conditions[int(gate.params[0])])
            gates.append(gate)
        return replace(circuit, gates=gates)
