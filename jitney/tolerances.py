"""Every tolerance that decides a status or a verdict. All are relative."""

#: A point with a residual above this is infeasible.
FEASIBILITY = 1e-6

#: Two values this close agree; a value this far above a bound refutes it.
AGREEMENT = 1e-6

#: The gap between value and bound at which a solve stops, unless the user sets another.
DEFAULT_GAP = 1e-6

#: The same for problems that need a combinatorial search: a step, a tariff, whole drivers, or fares with tastes.
DISCRETE_GAP = 1e-4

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
#: A report's searches with tastes and a coin stop at this gap, far below what its assumptions are worth.
REPORT_GAP = 1e-3
