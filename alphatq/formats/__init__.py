"""Reads and writes circuits, tensors and proofs. `text.py` lists the circuits' formats.

The subpackages `qiskit` and `cirq` are public too.
"""

from alphatq.formats.kickmix.writer import write_kickmix
from alphatq.formats.proofs import PROOF_SUFFIX, proof_text, read_proof, require_storable
from alphatq.formats.reversible import swaps_as_cnots
from alphatq.formats.tensor_files import (
    MAX_TENSOR_SIZE,
    factor_matrix,
    is_tensor_file,
    read_tensor,
    write_factors,
    write_tensor,
)
from alphatq.formats.text import (
    CIRCUIT_SUFFIXES,
    Format,
    dialect_of,
    fitting_format,
    is_circuit_file,
    parse,
    parse_bytes,
    phase_left_out,
    read_back,
    read_circuit,
    render,
)

__all__ = [
    "CIRCUIT_SUFFIXES",
    "MAX_TENSOR_SIZE",
    "PROOF_SUFFIX",
    "Format",
    "dialect_of",
    "factor_matrix",
    "fitting_format",
    "is_circuit_file",
    "is_tensor_file",
    "parse",
    "parse_bytes",
    "phase_left_out",
    "proof_text",
    "read_back",
    "read_circuit",
    "read_proof",
    "read_tensor",
    "render",
    "require_storable",
    "swaps_as_cnots",
    "write_factors",
    "write_kickmix",
    "write_tensor",
]


PUBLIC_MODULES = ("cirq", "qiskit")
