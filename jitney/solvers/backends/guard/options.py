"""The options under which a solver's word can be believed: its bound, or its claim that a model has no point.

An option can relax a model, cut part of it off, or loosen what counts as optimal, and the solver then reports on
another model than ours. Solvers have thousands of options and gain more, so only those listed here are believed: they
choose what is printed, when to stop, or how to search. Any other is still obeyed, but nothing is proved under it.
"""

import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

from jitney._support.text import listed

_HARMLESS = {
    "highs": r"""
        output_flag | log_\w+ | timeless_log | write_\w+ | solution_file | mip_improving_solution_\w+
        | mip_min_logging_interval | mip_report_level
        | time_limit | \w+_iteration_limit | max_iter | mip_max_\w+ | mip_(rel|abs)_gap
        | presolve | parallel | threads | random_seed | simplex_\w*(strategy|concurrency|limit)
        | mip_heuristic_\w+ | mip_detect_symmetry | mip_allow_\w+ | mip_(lp_age|pool_age|pool_soft)_limit
        | mip_pscost_minreliable | mip_root_presolve_only | mip_lifting_for_probing | mip_find_analytic_centre
    """,
    "scip": r"""
        (display|table|visual|timing|write|limits|memory|randomization|estimation|parallel|history)/.+
        | (heuristics|branching|nodeselection|cutselection)/.+
        | (presolving|propagating|separating|constraints)/(\w+/)?
          (\w*freq | \w*priority | max\w*rounds\w* | max\w*cuts\w* | maxrestarts | donot\w*aggr)
        | conflict/enable | nlp/disable | misc/(usesymmetry|allow\w+dualreds|catchctrlc|printreason|referencevalue)
        | lp/(threads|initalgorithm|resolvealgorithm|pricing|presolving|scaling|solvefreq|iterlim|rootiterlim)
    """,
    "clarabel": r"verbose | max_iter | time_limit | max_threads | direct_solve_method | presolve_enable",
    "osqp": r"verbose | max_iter | time_limit | polish(ing)? | warm_start(ing)? | adaptive_rho | rho | alpha",
    "scs": r"verbose | max_iters? | time_limit_secs | use_indirect | acceleration_\w+ | alpha | scale | normalize",
}

#: Tolerances, with the least and the most that are believed. Below the least, solvers call feasible models infeasible.
_TOLERANCES: dict[str, dict[str, tuple[float, float]]] = {
    "highs": {
        "mip_feasibility_tolerance": (1e-9, 1e-6),
        "primal_feasibility_tolerance": (1e-9, 1e-7),
        "dual_feasibility_tolerance": (1e-10, 1e-7),
    },
    "scip": {"numerics/feastol": (1e-8, 1e-6), "numerics/dualfeastol": (1e-9, 1e-7)},
    "clarabel": dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), (0.0, 1e-8)),
    "osqp": dict.fromkeys(("eps_abs", "eps_rel"), (0.0, 1e-8)),
    "scs": dict.fromkeys(("eps_abs", "eps_rel"), (0.0, 1e-8)),
}

#: The values that are believed of options that have others too.
_CHOICES: dict[str, dict[str, tuple[Any, ...]]] = {
    "highs": {
        "solve_relaxation": (False, "false", "off"),
        "solver": ("choose", "simplex", "ipm"),
        "run_crossover": ("on",),
    }
}

#: These end a search early. Its bound still holds, but its point need not be the best.
GAP_OPTIONS = {"highs": ("mip_rel_gap", "mip_abs_gap"), "scip": ("limits/gap", "limits/absgap")}


def doubt(solver: str, options: Mapping[str, Any]) -> str:
    """Why the solver's word proves nothing under these options, as a sentence with no full stop, or else ""."""
    name = solver.lower().removeprefix("appsi_")
    keys = [key for key, value in options.items() if not _believed(name, str(key), value)]
    return (
        f"The option {listed(keys)} can change what {name} solves, so its word proves nothing" if keys else ""
    )


def _believed(solver: str, key: str, value: Any) -> bool:
    if within := _TOLERANCES.get(solver, {}).get(key):
        return isinstance(value, Real) and within[0] <= float(value) <= within[1]
    if choices := _CHOICES.get(solver, {}).get(key):
        return value in choices
    return solver in _HARMLESS and re.fullmatch(_HARMLESS[solver], key, re.VERBOSE) is not None
