"""What others have published for the paper's benchmark circuits.

The paper is arXiv 2402.14396. The T and Toffoli records are from polytof (arXiv 2602.15285) and
VarTODD (arXiv 2603.29894). 20, 28 and 68 for `barenco_tof` are from non-linear folding
(arXiv 2410.23493). Those three, 135, 157, 631 and all the unitary records are quoted at second
hand, and 113 for `gf2^8_mult` is an unrefereed claim.
"""

from alphatq.options import Options
from alphatq.tensors import CostModel

# The input's T-count; the paper's and the record's; the paper's cost with gadgets; the record in
# Toffolis; the record T-count with no ancillas.
_FIGURES = {
    "adder_8": (399, 139, 117, 94, 27, 167),
    "barenco_tof_3": (28, 13, 13, 4, 2, 16),
    "barenco_tof_4": (56, 23, 20, 8, 4, 24),
    "barenco_tof_5": (84, 33, 28, 12, 6, 32),
    "barenco_tof_10": (224, 83, 68, 32, 16, 72),
    "csla_mux_3": (70, 39, 39, 16, 8, 45),
    "csum_mux_9": (196, 71, 71, 28, 14, 72),
    "gf2^2_mult": (28, 17, 17, 6, 3, 17),
    "gf2^3_mult": (63, 29, 29, 12, 6, 29),
    "gf2^4_mult": (112, 39, 39, 18, 9, 39),
    "gf2^5_mult": (175, 59, 59, 26, 13, 59),
    "gf2^6_mult": (252, 77, 77, 36, 15, 77),
    "gf2^7_mult": (343, 104, 101, 44, 22, 101),
    "gf2^8_mult": (448, 123, 113, 58, 24, 113),
    "gf2^9_mult": (567, 161, 139, 70, 30, 139),
    "gf2^10_mult": (700, 196, 157, 92, 33, 157),
    "grover_5": (336, 152, 143, 66, 25, 166),
    "ham15-high": (2457, 773, 631, 440, 155, 1013),
    "ham15-low": (161, 73, 73, 34, 17, 94),
    "ham15-med": (574, 156, 135, 78, 33, 212),
    "hwb6": (105, 51, 51, 20, 10, 72),
    "mod5_4": (28, 7, 7, 2, 1, 7),
    "mod_adder_1024": (1995, 762, 573, 500, 128, 1009),
    "mod_mult_55": (49, 17, 17, 6, 3, 20),
    "mod_red_21": (119, 51, 51, 22, 11, 73),
    "qcla_adder_10": (238, 135, 107, 94, 24, 157),
    "qcla_com_7": (203, 59, 59, 24, 12, 91),
    "qcla_mod_7": (413, 199, 153, 122, 37, 216),
    "qft_4": (69, 53, 53, 44, None, 63),
    "rc_adder_6": (77, 37, 37, 12, 6, 47),
    "tof_3": (21, 13, 13, 4, 2, 15),
    "tof_4": (35, 19, 19, 6, 3, 23),
    "tof_5": (49, 25, 25, 8, 4, 31),
    "tof_10": (119, 55, 55, 18, 9, 71),
    "vbe_adder_3": (70, 19, 19, 6, 3, 24),
}


def figures(name: str, input_t: int, options: Options) -> dict[str, int | None]:
    """The paper's cost and the record's, for a circuit with a benchmark's name and T-count."""
    paper = record = None
    if name in _FIGURES and _FIGURES[name][0] == input_t:
        _, paper_t, record_t, paper_cost, record_ccz, unitary_t = _FIGURES[name]
        if options.has_no_ancillas:
            record = unitary_t if options.gadgets is CostModel.NONE else None
        elif options.gadgets is CostModel.NONE:
            paper, record = paper_t, record_t
        elif options.gadgets is CostModel.FACTORY:
            paper, record = paper_cost, 2 * record_ccz if record_ccz else paper_cost
        else:
            record = min(record_t, 4 * (record_ccz or record_t))
    return {"paper": paper, "record": record}
