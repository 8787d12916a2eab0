"""Spreads the ends of a large fleet's turns evenly, so that few wait for the coordinator."""

TURNS_PER_SECOND = 50


class Timetable:
    """Each turn books the next free moment, and lasts at least until then.

    That hardly delays a small fleet. Turns that merely had the same length would come back in the
    bursts in which their workers were hired.
    """

    def __init__(self) -> None:
        self._free = 0.0

    def least_seconds(self, now: float) -> float:
        """For a turn that begins now."""
        return max(self._free - now, 0.0)

    def book(self, now: float, workers: int) -> None:
        """Turns that end early must not push the others' ends ever further off."""
        furthest = now + workers / TURNS_PER_SECOND
        self._free = min(max(self._free, now) + 1 / TURNS_PER_SECOND, furthest)
