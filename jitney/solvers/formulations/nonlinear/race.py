"""Racing the starts of a relaxed model: which paths are worth following to the end.

The value at a loose ε is nearly always above the value at which that path ends. So a path whose value has fallen
below a finished answer's is left. So is one that has joined a finished path, since it would end in the same place.
Both are rules of thumb. They decide only how good a local answer is, never what is claimed for it.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field

from jitney.solvers.formulations.nonlinear.continuation import BARRIER, Start
from jitney.tolerances import AGREEMENT

#: A city with up to this many routes is not raced. Its local optima differ more, and its solves are quick anyway.
SMALL_CITY = 50
#: Two paths have joined if their values at one ε differ by less than this share of ε.
_JOINED = 1e-3
#: Paths are compared from this ε on. At a looser one they may still part.
_TELLING = 1e-2
#: The barrier keeps a stage's value down by about its parameter for each active constraint of a route.
_ACTIVE = 10


def lined_up(starts: Sequence[Start]) -> list[Start]:
    """The starts in the order in which to race them. The loosest are slow, and rarely win unless profit is all."""
    if starts[0].routes.problem.alpha == 1:
        return list(starts)
    return sorted(starts, key=lambda start: start.loosest > _TELLING)


@dataclass(eq=False)
class Path:
    """One start followed in one case of the model: its value at each ε, and that of the answer at its end."""

    start: Start
    case: Hashable
    values: dict[float, float] = field(default_factory=dict)
    end: float | None = None


@dataclass(eq=False)
class Race:
    """The paths followed so far.

    Attributes:
        stop_early: Whether to leave out the starts and cases that seem to have nothing to add.
    """

    stop_early: bool
    _paths: list[Path] = field(default_factory=list)

    @property
    def _best(self) -> float:
        return max((path.end for path in self._paths if path.end is not None), default=-1.0)

    def enter(self, start: Start, case: Hashable, value: Callable[[], float]) -> Callable[[float], bool]:
        """Begin a path. The function returned says, after the stage at an ε, whether it may still end best."""
        self._paths.append(path := Path(start, case))

        def promising(epsilon: float) -> bool:
            now = path.values[epsilon] = value()
            if epsilon > _TELLING:
                return True
            for other in self._paths:
                there = other.values.get(epsilon)
                if other.end is not None and there and abs(now - there) <= _JOINED * epsilon * abs(now):
                    path.end = other.end
                    return False
            if now * (1 + _ACTIVE * BARRIER * epsilon) < self._best:
                path.end = now
            return path.end is None

        return promising

    def finish(self, value: float) -> None:
        """Record that the latest path ended in an accepted answer."""
        self._paths[-1].end = value

    def wants(self, case: Hashable) -> bool:
        """Whether a case is worth another start: it has not been tried, or no other case has led as far."""
        ends = [path.end for path in self._paths if path.case == case and path.end is not None]
        leader = max(self._paths, key=lambda path: path.end or 0.0, default=None)
        return not (self.stop_early and ends and leader and leader.case != case)

    @property
    def decided(self) -> bool:
        """Whether two starts have led to the best answer, so that no more are needed."""
        least = self._best * (1 - AGREEMENT / 10)
        leading = {path.start for path in self._paths if path.end is not None and path.end >= least}
        return self.stop_early and len(leading) > 1
