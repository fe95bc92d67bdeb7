"""One mixed-integer model of a whole problem, for other solvers: the cases of `milp`, of which it picks one."""

from jitney.errors import Refused, warn
from jitney.models.formulations import linear_pyomo, milp, offers_export
from jitney.models.formulations.menus import Menu, menu
from jitney.models.formulations.pieces import Case, pieces
from jitney.models.formulations.pyomo_parts import Model
from jitney.problem import Problem
from jitney.solvers.formulations.milp.cases import bands, even_cases
from jitney.solvers.formulations.milp.method import searched
from jitney.solvers.formulations.milp.search import Edits
from jitney.solvers.settings import Settings

#: The most corners of polygons and choices of a tariff in an exported model.
MOST_VARIABLES = 500_000
#: The tangents inside each piece of a cold model, where the pay is not divided.
_TANGENTS = 15
#: An exact model divides the pay into bands of this width, down to this share of the highest pay.
_BAND, _LOW_PAY = 0.15, 0.1


def model(problem: Problem, seconds: float | None, edits: Edits | None = None) -> Model:
    """The model as `milp` has refined it within `seconds`, or with even tangents if that is None.

    Its optimum is never below the problem's. `drivers`, `fare` and `riders` count the routes from 1.

    Raises:
        Refused: If the model would be empty or too large.
    """
    if problem.fleet == 0:
        raise Refused("there is no model to export: the city has no drivers, and the value is 0.")
    if seconds is None:
        offers = menu(problem, complete=edits is not None)
        cases = even_cases(offers, _TANGENTS)
    else:
        try:
            search = searched(problem, Settings(gap=problem.default_gap, time_limit=seconds), edits)
        except TimeoutError as error:
            raise Refused("the tariff's grid is too fine to list. Use a larger fare_step.") from error
        offers, cases = search.menu, search.cases
        if search.stopped:
            warn(f"milp stopped at {search.stopped}, so the model's optimum may be well above the problem's.")
    _require_size(offers, cases)
    linear = milp.build(offers, cases, figures=True).linear
    return linear_pyomo.build(edits.extend(linear) if edits else linear, first=dict.fromkeys(milp.FIGURES, 1))


def exact_model(problem: Problem) -> Model:
    """A model with no approximation, whose optimum is the problem's. Nothing is solved to make it.

    Raises:
        Refused: If the model would be empty or too large.
    """
    if problem.fleet == 0 or (problem.whole_drivers and problem.control == "equilibrium"):
        return model(
            problem, None
        )  # each number of drivers is a piece of its own, so no polygon approximates
    offers = menu(problem)
    cases = bands(offers, _BAND, _LOW_PAY)
    _require_size(offers, cases)
    return offers_export.build(offers, cases)


def _require_size(offers: Menu, cases: list[Case]) -> None:
    if not cases:
        raise Refused("there is no model to export: no tariff of the grid gives every route its min_drivers.")
    size = 0
    for case in cases:
        size += len(pieces(offers, case).piece) + (0 if case.tariffs is None else len(case.tariffs))
        if size > MOST_VARIABLES:
            raise Refused(
                f"the model would have more than {MOST_VARIABLES:,} variables. "
                "Use a larger fare_step or tighter limits."
            )
