"""`convex` under a budget: a search over the pay, with a convex program at each pay that it tries.

The candidates form one path: drivers earn the wage while more and more of them work, and then all work at a rising
pay. The path is cut into stretches. Each is bounded by the Lagrangian at the multipliers of the programs solved
next to it, so a bound never rests on the solver's accuracy, and is halved until it cannot beat the best point.
"""

import time
from bisect import insort
from dataclasses import replace

import cvxpy as cp
import numpy as np

from jitney._support.arrays import Array, Mask
from jitney._support.progress import Searching, tell
from jitney._support.text import counted
from jitney.checker import check
from jitney.models.formulations import convex_budget
from jitney.models.formulations.convex_budget import Prices
from jitney.models.formulations.tastes import fitted
from jitney.solution import Seconds, Solution
from jitney.solvers.backends.cvxpy_solvers import Conic, size_of
from jitney.solvers.backends.guard.options import doubt
from jitney.solvers.conclusion import conclude
from jitney.solvers.formulations.common import for_cones
from jitney.solvers.formulations.convex.cheapest import Ranges
from jitney.solvers.formulations.convex.compiled import Compiled
from jitney.solvers.formulations.polish import Point, as_found, equilibrium_supply
from jitney.solvers.formulations.polish.tastes import settled
from jitney.solvers.settings import Settings
from jitney.tolerances import BOUND_SLACK, DEFAULT_GAP, DUST, FEASIBILITY, TIE

#: The search gives up after this many programs, or with this many stretches open.
MOST_PROGRAMS, MOST_STRETCHES = 200, 200_000
#: A program may overspend, so that it has multipliers at every pay. All drivers' pay then costs this many values.
_PENALTY = 1e3
#: A program aims this share of all drivers' pay below the budget, which covers the solver's own error.
_SHAVED = 1e-9
#: Stretches times routes in one evaluation of the Lagrangian.
_BLOCK = 20_000
#: The share of the budget that is spent where any amount would do.
_TOKEN = 1e-6


def solve(compiled: Compiled, solver: Conic, settings: Settings, polish: int, started: float) -> Solution:
    """Solve the problem of `compiled`, which has a budget. `settings.options` are the solver's alone."""
    built = time.perf_counter() - started
    search = PaySearch(
        compiled, solver, settings, bool(polish), settings.time_limit and started + settings.time_limit
    )
    search.run()
    if polish:
        search.economise()
    best, bound = search.best, search.bound
    status, message = "optimal", f"Solved {counted(search.programs, 'convex program')}"
    if best is None or bound > best.verdict.value * (1 + settings.gap):
        reason, limited = search.stopped or ("the limit of its precision", False)
        status = "limit" if limited else "local" if best else "failed"
        message += (
            f" and stopped at {reason}" if bound > -np.inf else ". No point keeps the added constraints"
        )
    built += search.compiling
    return conclude(
        compiled.routes.problem,
        best.routes.point(best.z) if best else None,
        method="convex",
        solver=str(solver),
        status=status,
        message=f"{message}.",
        seconds=Seconds(built, time.perf_counter() - started - built),
        bound=bound * (1 + BOUND_SLACK) if np.isfinite(bound) else None,
        gap=settings.gap,
        subsidy=best.verdict.subsidy if best else None,
        details={"iterations": search.iterations, "solves": search.programs, **size_of(search.model)},
    )


class PaySearch:
    """The search for one problem. `stretches` has a row (least pay, most pay, fewest working, most working, bound).

    Attributes:
        best: The best point that the checker passed.
        stopped: Why the search ended before the gap closed, and whether that was a limit of time or iterations.
        programs: The number of programs solved.
        iterations: The solver's, over all of them.
    """

    def __init__(
        self, compiled: Compiled, solver: Conic, settings: Settings, polish: bool, deadline: float | None
    ) -> None:
        self.compiled, self.solver, self.settings = compiled, solver, settings
        self.polish, self.deadline = polish, deadline
        self.routes = routes = compiled.routes
        self.tastes, self.budget = fitted(routes), routes.problem.budget or 0.0
        self.best: Point | None = None
        self.stopped: tuple[str, bool] | None = None
        self.programs = self.iterations = 0
        self.compiling, self.model = 0.0, compiled.model
        wage, fleet = routes.problem.wage, routes.fleet
        # Drivers take home ρ·N or more in all, and that comes from the fares and the budget.
        self.top = top = max((self.budget + float(routes.margin @ routes.demand)) / fleet, wage)
        rows = [[wage, wage, 0.0, fleet, np.inf]] * (wage > 0) + [[wage, top, fleet, fleet, np.inf]] * (
            top > wage
        )
        self.stretches, self._closed = np.array(rows).reshape(-1, 5), -np.inf
        self._ceiling = np.inf
        self._tried: set[tuple[float, float]] = set()
        zero, steepest = np.zeros(len(routes)), float((routes.weight * (1 + routes.sigma) / routes.k).max())
        self._known = [((0.0, 0.0), Prices(0.0, steepest, 0.0, zero, zero))]
        self._known.append(((np.inf, np.inf), Prices(0.0, 0.0, 0.0, zero, zero)))

    @property
    def bound(self) -> float:
        """A bound on the problem's value."""
        return min(max(self._closed, float(self.stretches[:, 4].max(initial=-np.inf))), self._ceiling)

    def _above(self, share: float) -> float:
        return self.best.verdict.value * (1 + share * self.settings.gap) if self.best else -np.inf

    def _checked(self, z: Array) -> Point:
        """With tastes and no route that pays, any subsidies in the right proportions will do, and none is least."""
        point, tastes, routes = as_found(self.routes, z), self.tastes, self.routes
        if not tastes.e or routes.problem.wage or routes.margin.any() or not (used := z > 0).any():
            return point
        (drivers, fare), subsidy = routes.point(z), np.zeros(len(routes.problem.city))
        logs = tastes.e * np.log((tastes.share * z)[used]) - tastes.liking[used]
        subsidy[routes.index[used]] = np.exp(logs - logs.max())
        subsidy *= _TOKEN * self.budget / float(drivers @ subsidy)
        return replace(point, verdict=check(routes.problem, drivers, fare, subsidy=subsidy))

    def offer(self, z: Array) -> float:
        """Keep this supply if it is feasible and the best yet. Returns what it would overspend."""
        point = self._checked(z)
        over = (point.verdict.spent or 0.0) - self.budget
        within = over <= (TIE * self.budget if self.polish else np.inf)
        better = within and point.verdict.ok and point.verdict.value > self._above(0.0)
        if better and self.compiled.excess(point) <= FEASIBILITY:
            self.best = point
        return over

    def run(self) -> None:
        """Search until the gap closes, or a limit is reached. Paying nothing gives the first point."""
        routes = self.routes
        if self.tastes.e:
            self.offer(settled(self.tastes, float(np.log(routes.pay_unit)))[0])
        elif routes.problem.wage or routes.margin.any():
            self.offer(equilibrium_supply(routes))
        while self.stopped is None:
            rows = self.stretches
            rows[:, 4] = np.minimum(rows[:, 4], self._bounds(rows))
            open_ = rows[:, 4] > self._above(0.9)
            self._closed = max(self._closed, float(rows[~open_, 4].max(initial=-np.inf)))
            self.stretches = rows = rows[open_]
            if not len(rows):
                return
            tell(Searching(self._above(0.0), self.bound))
            # Halving cannot close a stretch whose far end is itself not yet bounded: that takes a program there.
            wanted = self._bounds(rows[:, [1, 1, 3, 3]]) > self._above(0.4)
            wanted[wanted] = [tuple(end) not in self._tried for end in rows[wanted][:, [1, 3]].tolist()]
            # Of the promising ones the longest goes first, or the search would creep up on the edge of the budget.
            urgent = wanted & (2 * rows[:, 4] >= rows[:, 4].max() + max(self._above(0.0), 0.0))
            if urgent.any():
                lengths = 2 - rows[:, 0] / rows[:, 1] - rows[:, 2] / rows[:, 3]
                self._solve(*rows[np.where(urgent, lengths, -1.0).argmax(), [1, 3]].tolist())
            else:
                self._halve(~wanted)
            if self.deadline is not None and time.perf_counter() >= self.deadline:
                self.stopped = "the time limit", True
            elif self.programs >= MOST_PROGRAMS or len(self.stretches) > MOST_STRETCHES:
                self.stopped = self.stopped or ("the limit of its search", False)

    def economise(self) -> None:
        """Exchange the best point for the cheapest that is as good."""
        if self.best is None:
            return
        planned = Ranges.planned(self.tastes, loss := min(self.settings.gap, DEFAULT_GAP) / 4)
        self._ceiling = planned.bound
        plans = [planned] * (self.routes.value(planned.least) <= self._above(2.0))
        if self.compiled.added:  # they may rule out a planner's choice
            plans.append(Ranges.serving(self.tastes, self.best.z))
        for each in plans:
            point = None if (z := each.cheapest(self.top)) is None else self._checked(z)
            if point is None or not point.verdict.ok or self.compiled.excess(point) > FEASIBILITY:
                continue
            new, old = point.verdict, self.best.verdict
            as_good = new.value >= old.value * (1 - 10 * TIE - (loss if each.strays else 0.0))
            if as_good and (new.spent or 0.0) <= (old.spent or 0.0):
                self.best = point

    def _bounds(self, rows: Array) -> Array:
        """The Lagrangian of each stretch, at the better of the multipliers on either side of its far end."""
        places = np.array([complex(*place) for place, _ in self._known])  # complex numbers sort as pairs do
        after = np.searchsorted(places, rows[:, 1] + 1j * rows[:, 3]).clip(1, len(places) - 1)
        fields = [
            np.reshape(field, (len(places), -1)) for field in zip(*(p for _, p in self._known), strict=True)
        ]
        bounds = []
        for part in np.array_split(np.arange(len(rows)), 1 + len(rows) * len(self.routes) // _BLOCK):
            low, high, fewest, most = np.tile(rows[part, :4], (2, 1)).T[:, :, None]
            prices = Prices(*(field[np.concatenate([after[part] - 1, after[part]])] for field in fields))
            both = convex_budget.lagrangian(self.tastes, prices, (low, high), (fewest, most))
            bounds.append(both.reshape(2, -1).min(axis=0))
        return np.concatenate(bounds)

    def _halve(self, chosen: Mask) -> None:
        left, right = self.stretches[chosen], self.stretches[chosen]
        left[:, [1, 3]] = right[:, [0, 2]] = (left[:, [0, 2]] + left[:, [1, 3]]) / 2
        spent = (left == self.stretches[chosen]).all(axis=1) | (right == self.stretches[chosen]).all(axis=1)
        self._closed = max(self._closed, float(left[spent, 4].max(initial=-np.inf)))
        self.stretches = np.concatenate([self.stretches[~chosen], left[~spent], right[~spent]])

    def _solve(self, pay: float, working: float, shaved: float = _SHAVED) -> None:
        """Solve the program at one place on the path, for its point and its multipliers."""
        self._tried.add((pay, working))
        routes, count, payroll = self.routes, len(self.routes), pay * working
        program, common = self.compiled.program, self.compiled.model.constraints
        if working < routes.fleet / 10 and not self.compiled.added:  # count in units that suit so few drivers
            program = convex_budget.build(replace(routes, problem=routes.problem.varied(drivers=working)))
            common = list(program.constraints.values())
        over = cp.Variable(nonneg=True, name="overspent")
        allowance = max(self.budget / payroll - shaved, self.budget / payroll / 2) + over / _PENALTY
        own = convex_budget.at_pay(program, self.tastes, pay, working, allowance)
        objective = cp.Maximize(program.objective.expr - count * over)
        self.model = cp.Problem(objective, [*common, *own.values()])
        left = self.deadline and max(self.deadline - time.perf_counter(), 1e-9)
        options = (
            for_cones(self.solver.name, self.settings.options) if self.tastes.e else self.settings.options
        )
        run, compiling = self.solver.run(self.model, options, left)
        self.programs, self.iterations = self.programs + 1, self.iterations + (run.iterations or 0)
        self.compiling += compiling
        if run.outcome == "limit" and self.settings.options:
            self.stopped = f"the solver's limit: {run.message}", True
        refuted = run.outcome == "infeasible" and not doubt(self.solver.name, self.settings.options)
        if refuted and self.compiled.added and pay > self.routes.problem.wage:
            # At a lower pay the routes draw more still, so the constraints fail there too.
            rows = self.stretches
            self.stretches = rows[(rows[:, 1] > pay) | (rows[:, 2] < working)]
        if not run.has_point or own["budget"].dual_value is None:
            return
        money = max(float(np.sum(own["budget"].dual_value)), 0.0) * program.unit / payroll
        driver = float(own["working"].dual_value) * program.unit * count / working
        cut, zero = self.compiled.cut(), np.zeros(count)
        if self.tastes.e:  # with identical drivers the payroll is a constant, so their price has it already
            driver += money * (1 + self.tastes.e) * pay
        prices = Prices(money, driver, cut.constant, cut.on_q + zero, cut.on_z + zero)
        insort(self._known, ((pay, working), prices), key=lambda known: known[0])
        z, dust = np.asarray(program.z.value), float(over.value or 0.0) / _PENALTY
        excess = self.offer(self._cleaned(z, pay, working) if self.polish else z) / payroll
        if max(dust, 0.0) < excess / 2 and excess < FEASIBILITY and shaved == _SHAVED:
            self._solve(pay, working, shaved + 3 * excess)

    def _cleaned(self, z: Array, pay: float, working: float) -> Array:
        """The solver's supply without its dust, with no route below its unaided supply and exactly N drivers."""
        least, k = convex_budget.unaided(self.tastes, pay, working), self.routes.k
        extra = np.where(
            z - least > DUST * np.minimum(self.compiled.program.sizes[0], working / k), z - least, 0.0
        )
        extra *= self.tastes.usable
        z = least + extra * (max(working - float(k @ least), 0.0) / (float(k @ extra) or 1.0))
        return np.where(z > 1e-250, z, 0.0)
