"""Each family is run on inputs, and must compute what its name says."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp, Statevector
from scipy.linalg import expm

from alphatq.circuits.families import generate, parse_polynomial
from alphatq.errors import InputError
from alphatq.formats.qiskit.writer import to_qiskit
from alphatq.tensors.polynomials import irreducibles

numbers = st.integers(0, 2**40)


def compute(circuit, **inputs):
    """The registers' values after a classical circuit, apart from those that are 0."""
    bits = [inputs.get(name, 0) >> i & 1 for name, size in circuit.qregs for i in range(size)]
    for gate in circuit.gates:
        assert gate.name in ("x", "cx", "ccx")
        bits[gate.qubits[-1]] ^= all(bits[q] for q in gate.qubits[:-1])
    remaining = iter(bits)
    return nonzero(
        **{n: sum(next(remaining) << i for i in range(size)) for n, size in circuit.qregs}
    )


def nonzero(**values):
    return {name: value for name, value in values.items() if value}


@given(st.integers(1, 9), numbers, numbers, numbers, numbers)
def test_field_multiplication(k, choice, a, b, c):
    moduli = list(irreducibles(k))
    modulus, (a, b, c) = moduli[choice % len(moduli)], (x % 2**k for x in (a, b, c))
    product = 0
    for i in reversed(range(k)):
        product = product << 1 ^ (b if a >> i & 1 else 0)
        product ^= modulus if product >> k else 0
    assert compute(generate("gf-mult", [k], modulus), a=a, b=b, c=c) == nonzero(
        a=a, b=b, c=c ^ product
    )


@pytest.mark.parametrize("n", range(2, 7))
def test_multi_controlled_toffoli(n):
    for controls in range(2**n):
        expected = nonzero(controls=controls, target=controls == 2**n - 1)
        assert compute(generate("mcx", [n]), controls=controls) == expected


@given(st.sampled_from(["cuccaro-adder", "gidney-adder"]), st.integers(1, 20), numbers, numbers)
def test_adders(family, n, a, b):
    a, b = a % 2**n, b % 2**n
    assert compute(generate(family, [n]), a=a, b=b) == nonzero(a=a, b=(a + b) % 2**n)


@given(st.integers(1, 40), numbers)
def test_hamming_weight(n, bits):
    bits %= 2**n
    assert compute(generate("hamming-weight", [n]), bits=bits) == nonzero(
        bits=bits, weight=bits.bit_count()
    )


@pytest.mark.parametrize("n", range(1, 5))
def test_unary_iteration(n):
    for control, index in itertools.product((0, 1), range(2**n)):
        result = compute(generate("unary-iteration", [n]), control=control, index=index)
        assert result == nonzero(control=control, index=index, targets=control << index)


@pytest.mark.parametrize(("p", "angles"), [(2, [1]), (3, [3, 6]), (4, [11]), (5, [7])])
def test_basis_change_applies_givens_rotations(p, angles):
    o, rng = len(angles) + 1, np.random.default_rng(p)
    gradient = np.exp(-2j * np.pi * np.arange(2 ** (p - 1)) / 2**p)
    settings = np.eye(2 ** (p * len(angles)))[sum(a << p * i for i, a in enumerate(angles))]
    rest = np.kron(np.eye(2 ** (p - 2))[0], np.kron(gradient, settings))
    start = rotated = rng.normal(size=2**o) + 1j * rng.normal(size=2**o)
    for i, angle in enumerate(angles):
        terms = [("XY", [i, i + 1], 1), ("YX", [i, i + 1], -1)]
        generator = SparsePauliOp.from_sparse_list(terms, o).to_matrix()
        rotated = expm(2j * np.pi * angle / 2**p * generator) @ rotated
    result = Statevector(np.kron(rest, start)).evolve(to_qiskit(generate("basis-change", [p, o])))
    assert np.allclose(result.data, np.kron(rest, rotated))


@pytest.mark.parametrize("text", ["x^4 + x + 1", "x**4+x+1", "4,1,0", "0x13", "0b10011", "19"])
def test_spellings_of_a_polynomial(text):
    assert parse_polynomial(text) == 0b10011


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("gf-mult", [4], 0b10101), "not irreducible"),
        (("gf-mult", [4], 0b1011), "degree 3"),
        (("mcx", [1]), "out of range"),
        (("unary-iteration", [10**9]), "limit"),
        (("basis-change", [4]), "takes 2"),
        (("adder", [4]), "unknown family"),
    ],
)
def test_errors(arguments, cause):
    with pytest.raises(InputError, match=cause):
        generate(*arguments)
