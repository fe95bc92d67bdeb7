"""How a plan does when the city's figures are not quite what it was made for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from jitney._support.arguments import whole_number
from jitney._support.arrays import Array
from jitney._support.records import Record, optional
from jitney.analysis.stress.cautions import cautions
from jitney.analysis.stress.plans import held_plan, subsidies_of
from jitney.errors import InputError, Refused, warn
from jitney.pages.results import Result, Table
from jitney.problem import Problem
from jitney.problem.options import checked_options
from jitney.solvers.robust.cities import Uncertainty
from jitney.solvers.robust.draws import Trial, trial

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_DRAWS = 1_000_000
#: The most draws times routes.
MOST_FIGURES = 100_000_000

_NOT_IN_JSON = ("problem", "vary", "trial", "future")


@dataclass(frozen=True, eq=False)
class Gain(Record):
    """The gain over the draws: its `mean`, and its 5th and 95th percentiles, `low` and `high`."""

    mean: float
    low: float
    high: float


@dataclass(frozen=True, eq=False, repr=False)
class Stress(Result):
    """What a plan gains on today's fares, in its own objective. docs/uncertainty.md defines its JSON.

    Attributes:
        draws: The number of draws.
        promised: The gain in the city as given.
        gain: The gain over the draws.
        worse_share: The share of draws in which the plan does worse than today's fares.
        problem: The plan's problem.
        vary: The share by which each field was varied.
        trial: The objective under the plan and under today's fares, in the city as given and in each draw.
        future: Whether `vary` is a change still to come.
        breaks: A sentence for each rule that the plan breaks. Like those below, it is None where it does not apply.
        redrawn_share: If the counts are kept, the share of draws in which a route had to be drawn again.
        lowered_wage_share: And the share in which the wage had to fall to what the counted drivers earn.
        spent: Under a budget, what the subsidies cost on average.
        overspent_share: And the share of draws in which they cost more than the budget.
        least_service: Under floors, the least share of its riders today that any route keeps, on average.
        below_floor_share: And the share of draws in which some route is below its floor.
    """

    draws: int
    promised: float
    gain: Gain
    worse_share: float
    problem: Problem
    vary: Mapping[str, float]
    trial: Trial
    future: bool = False
    breaks: tuple[str, ...] | None = optional()
    redrawn_share: float | None = optional()
    lowered_wage_share: float | None = optional()
    spent: float | None = optional()
    overspent_share: float | None = optional()
    least_service: float | None = optional()
    below_floor_share: float | None = optional()

    def __iter__(self) -> Iterator[str]:
        return (key for key in super().__iter__() if key not in _NOT_IN_JSON)

    @property
    def gains(self) -> Array:
        """The gain in each draw."""
        return self.trial.gains

    def _main(self) -> Table:
        """One row for each draw: the objective `today`, under the `plan`, and the `gain`."""
        today, plan = self.trial.values_today, self.trial.values
        return Table(draw=np.arange(1, self.draws + 1), today=today, plan=plan, gain=self.gains)

    def plot(self) -> "Figure":
        """A histogram of the gains, with the promised gain and the mean marked."""
        from jitney.analysis.stress.plot import gains

        return gains(self.problem, self.vary, self.gains, self.trial.figures())


def stress(
    *plan: Any, vary: Any = None, draws: int = 1000, seed: int = 0, future: bool = False, **stated: Any
) -> Stress:
    """Hold a plan's fares and subsidies, draw the city's figures at random, and compare it with today's fares.

    Call it as `stress(plan, vary)` or as `stress(city, plan, vary)`. In each draw the drivers choose their routes
    twice, under the plan and under today's fares. The plan's objective, wage, fleet and elasticity hold in both.
    With an elasticity, each draw keeps the city's `counted_drivers`: drivers' tastes are fitted to them again.

    Args:
        *plan: A Solution or a Plan. Or a city or a Problem, and then a plan: one of those, a stored plan, or a
            fare for each route. `vary` may follow.
        vary: How far each route's figure may be off, as a share of it: `{"trip_cost": 0.1}`. The fields are
            demand, round_trip_min, trip_cost and outside_cost. By default, the plan's own `vary`.
        draws: How many cities to draw.
        seed: The same seed gives the same draws.
        future: True if `vary` is a change still to come, and not an error in today's figures. Drivers then keep their
            tastes, and a draw need not keep the counts. The plan's own `vary` comes with the plan's own `future`.
        **stated: Keywords of `read_plan`, such as `objective`, for what the plan does not state. Only `wage` may
            replace the plan's own: with `wage=0`, no driver quits.

    Returns:
        The promised gain, the gain over the draws, and the share of them in which the plan backfires.

    Raises:
        Refused: For a planner's plan, for whole drivers, or for more than 100 million draws times routes.
        InputError: If an argument is bad, or the plan is not this city's.

    Examples:
        >>> import jitney
        >>> problem = jitney.Problem(jitney.load("nalasopara"), "equilibrium", "free", "riders", wage=250)
        >>> stress(jitney.solve(problem), {"trip_cost": 0.1}).worse_share > 0.5
        True
    """
    given = list(plan)
    if vary is None and (len(given) == 3 or (len(given) == 2 and hasattr(given[0], "problem"))):
        vary = given.pop()
    if len(given) not in (1, 2):
        raise InputError("call stress as stress(plan, vary), or as stress(city, plan, vary).")
    draws, seed = whole_number("draws", draws, 1, MOST_DRAWS), whole_number("seed", seed, 0)
    asked = checked_options({"vary": vary, "future": future})
    held = held_plan(given[0] if given[1:] else None, given[-1], stated)
    problem = held.problem
    if not (shares := asked.get("vary", problem.vary)):
        raise InputError(
            "say which figures are uncertain: set vary, as in trip_cost=0.1 for up to 10% either way."
        )
    if draws * len(problem.city) > MOST_FIGURES:
        raise Refused(
            f"draws times routes may be at most {MOST_FIGURES:,}, so this city takes up to "
            f"{MOST_FIGURES // len(problem.city):,} draws, not {draws:,}."
        )
    subsidy = subsidies_of(held)
    breaks, doubts = cautions(held, subsidy)
    for caution in (*(f"the plan breaks {rule}." for rule in breaks), *doubts):
        warn(caution)
    future = "future" in asked or ("vary" not in asked and problem.future)
    found = run(Uncertainty(problem, shares, future), held.fare, subsidy, draws, seed)
    return replace(found, breaks=tuple(breaks) or None)


def run(unknown: Uncertainty, fare: Array, subsidy: Array | None, draws: int, seed: int = 0) -> Stress:
    """The test itself, of fares and subsidies that are known to be sound."""
    found = trial(unknown, fare, subsidy, draws, seed)
    figures = found.figures()
    figures["gain"] = Gain(**figures["gain"])
    return Stress(**figures, problem=unknown.problem, vary=unknown.vary, trial=found, future=unknown.future)
