"""The fewest two-qubit gates for phases on the parities of up to three qubits."""

from collections import deque
from functools import cache, lru_cache
from itertools import permutations

from alphatq.circuits.circuit import Gate
from alphatq.circuits.grid import phase_gates
from alphatq.circuits.identities import parity_phase_gates
from alphatq.tensors import gf2

_Cnots = tuple[tuple[int, int], ...]


@cache
def _round_trips(size: int) -> dict[int, _Cnots]:
    """For each set of parities, the fewest CNOTs that show just those and restore the wires."""
    home = tuple(1 << q for q in range(size))
    start = home, sum(1 << parity for parity in home)
    paths, queue = {start: _Cnots()}, deque([start])
    while queue:
        wires, seen = state = queue.popleft()
        for c, t in sorted(permutations(range(size), 2), key=lambda pair: -pair[1]):
            parity = wires[c] ^ wires[t]
            later = (*wires[:t], parity, *wires[t + 1 :]), seen | 1 << parity
            if later not in paths:
                paths[later] = (*paths[state], (c, t))
                queue.append(later)
    return {seen: cnots for (wires, seen), cnots in paths.items() if wires == home}


def _along(cnots: _Cnots, eighths: tuple[int, ...], size: int) -> list[Gate]:
    wires, owed = [1 << q for q in range(size)], dict(enumerate(eighths, 1))
    gates = [gate for q in range(size) for gate in phase_gates(q, owed.pop(1 << q))]
    for c, t in cnots:
        wires[t] ^= wires[c]
        gates += [Gate("cx", (c, t)), *phase_gates(t, owed.pop(wires[t], 0))]
    for parity, k in owed.items():
        gates += parity_phase_gates(list(gf2.bits(parity)), k)
    return gates


def _czs(eighths: tuple[int, ...], seen: int) -> int:
    """An S on a parity that is never shown takes a CZ for each pair of its qubits."""
    sizes = (s.bit_count() for s, k in enumerate(eighths, 1) if k % 4 and not seen >> s & 1)
    return sum(size * (size - 1) // 2 for size in sizes)


@lru_cache(maxsize=1 << 14)
def walk_through(eighths: tuple[int, ...]) -> tuple[Gate, ...]:
    """On qubits from 0 up. Entry `s - 1` is the phase on the parity that the bits of `s` select."""
    size, odd = len(eighths).bit_length(), sum((k & 1) << s for s, k in enumerate(eighths, 1))
    trips = _round_trips(size)
    enough = (seen for seen in trips if not odd & ~seen)
    best = min(enough, key=lambda seen: len(trips[seen]) + _czs(eighths, seen))
    return tuple(_along(trips[best], eighths, size))
