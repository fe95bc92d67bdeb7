"""Every tolerance that decides a status or a verdict. All are relative."""

#: A point with a residual above this is infeasible.
FEASIBILITY = 1e-6

#: Two values this close agree; a value this far above a bound refutes it.
AGREEMENT = 1e-6

#: The gap between value and bound at which a solve stops, unless the user sets another.
DEFAULT_GAP = 1e-6

#: The same for problems that need a combinatorial search: a step, a tariff, whole drivers, or fares with tastes.
DISCRETE_GAP = 1e-4

#: The same for the general search, whose error is of the first order: a curve, a rider elasticity, or a floor on
#: service under fares that are chosen without a step.
CURVE_GAP = 1e-3

#: A user's curve is asked about no fewer drivers than this share of k, and is taken as a straight line below that.
#: It is a power of two, so that a formula such as 1 − (1 − z) loses no digits there.
FEWEST_DRIVERS = 2.0**-23

#: Riders per driver may rise by this share between two points of a user's curve, as its rounding error.
CURVE_NOISE = 1e-7

#: A shortfall of riders is measured against the floor plus this share of the route's seats, so that a tiny floor has
#: a scale.
SERVICE_FLOOR = 1e-3

#: An amount this close to a multiple of the fare step, or to a whole number of drivers, is that multiple.
ON_STEP = 1e-12

#: Overspending is measured against the budget plus this share of all drivers' pay, so that a budget of 0 has a scale.
BUDGET_FLOOR = 1e-3

#: Two rates of pay this close are equal, so that drivers are indifferent between them.
TIE = 1e-10

#: With tastes, an index of pay that is this little below the wage meets it. Only rounding error is forgiven.
WAGE_TIE = 1e-12

#: A difference of two prices this small beside them is zero. Demand drops to nothing as the surplus
#: turns negative, so the last bit of `outside_cost − value_of_time·l − fare` must not decide it.
ROUNDING = 1e-14

#: Added to a proved bound to cover the floating-point error of evaluating it.
BOUND_SLACK = 1e-12

#: Printed fares give the promised value to within this, which leaves room for whoever solves at them again.
PRINTED = AGREEMENT / 2

#: Two stored numbers this close are the same. A spreadsheet may save only ten digits of one.
RESAVED = 1e-9

#: The floor of a denominator in a relative measure.
TINY = 1e-200

#: Transfers balance, and equalise pay, if what is left over is below this share of the profit, or of the pay.
BALANCE = 1e-9

# --- The proofs of `exact`

#: Rounding error keeps a search from proving a smaller gap than this.
SMALLEST_GAP = 1e-11

# --- Polishing a solver's point

#: A point is polished only if its residuals, or the share of the drivers that polishing moves, are below this.
POLISH_REACH = 1e-3

#: With tastes, it is polished only if that gains less than this in the potential, which is a mean logarithm of pay.
POTENTIAL_REACH = 1e-4

#: A route with less than this share of the drivers that it could use is empty.
DUST = 1e-8

#: A user's constraint is kept closely if it is broken by less than this share of the size of its terms.
EDIT_KEPT = 1e-9

#: A point keeps a condition of a user's own model to this share of its terms. Solvers stop at a tenth of it.
OWN_MODEL = 1e-5

#: In judging a user's constraint, a variable smaller than this counts as this large.
SMALL_TERM = 1e-2

# --- Benchmarks and analyses

#: The tolerances at which a benchmark judges success.
SCORED_AT = (1e-3, AGREEMENT, 1e-9)

#: The smallest gap asked of `exact` for a reference: a tenth of the finest of those.
FINEST_GAP = 1e-10

#: A recomputed point of the paper's figures matches the published one if it is this close. Those have 7 digits or more.
PUBLISHED_MATCH = 1e-5

#: In a report, Proposition 1 and riders in time slots must agree to this share of a route's demand.
SLOT_ERROR = 0.005

#: A report's searches for fares with tastes stop at this gap, which is far below the effect of its assumptions.
REPORT_GAP = 1e-3
