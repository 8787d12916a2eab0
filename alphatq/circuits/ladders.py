"""The plain construction of an X with many controls."""

from collections.abc import Sequence

from alphatq.circuits.builders import flip
from alphatq.circuits.circuit import Gate


def barenco_ladder(controls: Sequence[int], target: int, spare: Sequence[int]) -> list[Gate]:
    """A NOT with any number of controls, in Toffolis (Barenco et al. 1995, lemmas 7.2 and 7.3).

    Three or more controls borrow at least one `spare` qubit, in any state, and give it back.
    """
    count = len(controls)
    if count <= 2:
        return [flip(controls, target)]
    if len(spare) < count - 2:
        first, second = controls[: (count + 1) // 2], controls[(count + 1) // 2 :]
        mark = barenco_ladder(first, spare[0], [*second, target])
        return 2 * (mark + barenco_ladder([*second, spare[0]], target, first))
    carries = [*spare[: count - 2], target]
    rungs = [Gate("ccx", (controls[i + 2], carries[i], carries[i + 1])) for i in range(count - 2)]
    base = Gate("ccx", (controls[0], controls[1], carries[0]))
    return 2 * [*rungs[::-1], base, *rungs[:-1]]
