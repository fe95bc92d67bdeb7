"""How soon each solver stops on Ctrl-C and at its time limit, on cities that would keep it busy for long.

python -m benchmarks.speed.stopping [SOLVER ...]
"""

import os
import signal
import subprocess
import sys
import time

import jitney

#: The method, the routes, the problem, and options that keep the solver from finishing.
CASES = {
    "scs": ("convex", 10_000, {}, {"eps_abs": 1e-30, "eps_rel": 1e-30}),
    "osqp": ("convex", 10_000, {}, {"eps_abs": 1e-30, "eps_rel": 1e-30}),
    "clarabel": ("convex", 50_000, {"control": "equilibrium"}, {}),
    "scip": ("convex", 1_500, {}, {}),
    "scip-pyomo": ("nlp", 100, {"fares": "free"}, {}),
    "ipopt_embedded": ("mpec", 100, {"control": "equilibrium", "fares": "free"}, {"starts": 50}),
    "highs-milp": ("milp", 100, {"fares": "free", "fare_step": 1}, {}),
    "highs": ("convex", 10_000, {}, {}),
}
SECONDS = 1.0


def measure(name: str) -> str:
    method, routes, kind, options = CASES[name]

    def solve(routes: int, limit: float) -> jitney.Solution:
        problem = jitney.Problem(jitney.generate(routes, "easy" if method == "convex" else "hard"), **kind)
        return jitney.solve(problem, method, solver=name.split("-")[0], options=options, time_limit=limit)

    solve(2, 0.1)
    started = time.perf_counter()
    status = solve(routes, SECONDS).status
    limited = f"{status} after {time.perf_counter() - started:.1f} s"
    # From another process, since a solver may hold the interpreter's lock.
    sender = subprocess.Popen(["sh", "-c", f"sleep {2 * SECONDS}; kill -{signal.SIGINT:d} {os.getpid()}"])
    started = time.perf_counter()
    try:
        stopped = f"MISSED ({solve(routes, 20).status})"
        sender.kill()
    except KeyboardInterrupt:
        stopped = f"{time.perf_counter() - started - 2 * SECONDS:.2f} s"
    sender.wait()
    return f"{name:15}{routes:>7,} routes   limit of {SECONDS:g} s: {limited:22}Ctrl-C: {stopped}"


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    print("Target: `limit` soon after the limit, and a stop within a second of Ctrl-C.")
    for solver in sys.argv[1:] or CASES:
        print(measure(solver), flush=True)
