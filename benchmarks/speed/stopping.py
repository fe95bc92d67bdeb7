"""How soon `jitney solve` stops at its time limit and on Ctrl-C, on cities that would keep its solver busy for long.

    python -m benchmarks.speed.stopping [CASE ...]

Each figure is the time until the command has exited, so that a solver left running in the background counts too.
"""

import json
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import jitney

_FINE_STEP = "--fares free --fare-step 0.1 --method milp"
_ENDLESS = "--method convex --option eps_abs=1e-30 --option eps_rel=1e-30"
_MINE = f"--method {__file__}:market_split"

#: The routes, their family, and flags that keep the solver from finishing.
CASES = {
    "milp-highs": (300, "hard", _FINE_STEP),
    "milp-scip": (300, "hard", f"{_FINE_STEP} --solver scip"),
    "milp-small": (100, "hard", "--control equilibrium --fares free --fare-step 1 --method milp"),
    "milp-tariff": (600, "hard", "--control equilibrium --fares distance --fare-step 1 --method milp"),
    "own-highs": (3, "easy", f"{_MINE} --solver highs"),
    "own-scip": (3, "easy", f"{_MINE} --solver scip"),
    "convex-scs": (10_000, "easy", f"{_ENDLESS} --solver scs"),
    "convex-osqp": (10_000, "easy", f"{_ENDLESS} --solver osqp"),
    "convex-clarabel": (100_000, "easy", "--control equilibrium --method convex"),
    "convex-scip": (1_500, "easy", "--method convex --solver scip"),
    "convex-highs": (10_000, "easy", "--method convex --solver highs"),
    "nlp-scip": (100, "hard", "--fares free --method nlp --solver scip"),
    "mpec-ipopt": (100, "hard", "--control equilibrium --fares free --method mpec --option starts=1000"),
}
LIMIT, PRESSED = 2.0, 4.0
#: The most seconds that a command may be late, and that it may take to exit after Ctrl-C.
LATE, DEAF = 3.0, 1.0


def market_split(problem: jitney.Problem) -> object:
    """A user's model that no solver finishes: five equations in forty binary variables."""
    import pyomo.environ as pyo

    m, weights = pyo.ConcreteModel(), np.random.default_rng(0).integers(100, size=(5, 40)).tolist()
    m.drivers = pyo.Var(range(len(problem.city)), initialize=0)
    m.x, m.off = pyo.Var(range(40), within=pyo.Binary), pyo.Var(range(5), range(2), bounds=(0, None))
    m.split = pyo.ConstraintList()
    for i, row in enumerate(weights):
        m.split.add(sum(w * m.x[j] for j, w in enumerate(row)) + m.off[i, 0] - m.off[i, 1] == sum(row) // 2)
    m.missed = pyo.Objective(expr=sum(m.off.values()))
    return m


def measure(name: str, folder: Path) -> tuple[str, bool]:
    """One case's line of the table, and whether it met the targets."""
    routes, family, flags = CASES[name]
    jitney.save(jitney.generate(routes, family, 1), city := folder / f"{name}.json")
    command = [sys.executable, "-m", "jitney", "solve", str(city), *flags.split(), "--json"]

    def limited(seconds: float) -> tuple[str, float]:
        started = time.perf_counter()
        done = subprocess.run([*command, "--time-limit", str(seconds)], capture_output=True, text=True)
        status = json.loads(done.stdout)["status"] if done.stdout else done.stderr.strip()[-200:]
        return status, time.perf_counter() - started

    starting = limited(1e-3)[1]  # importing, reading the city and building the first model
    status, taken = limited(LIMIT)
    late, plan = max(taken - starting - LIMIT, 0.0), folder / f"{name}-plan.json"
    with subprocess.Popen(
        [*command, "--out", str(plan)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as running:
        time.sleep(starting + PRESSED)
        busy, pressed = running.poll() is None, time.perf_counter()
        running.send_signal(signal.SIGINT)
    deaf = time.perf_counter() - pressed
    stopped = "it had finished" if not busy else "SAVED A PLAN" if plan.exists() else f"{deaf:.2f} s"
    line = f"{name:17}{routes:>8,} routes   start {starting:4.1f} s   {status}, {late:.1f} s late   Ctrl-C: {stopped}"
    return line, status == "limit" and late <= LATE and busy and deaf <= DEAF and not plan.exists()


def main() -> int:
    """Measure the cases that are named, or all."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # or a background job's commands would ignore it
    print(
        f"Target: `limit` within {LATE:g} s of a limit of {LIMIT:g} s, and an exit within {DEAF:g} s of Ctrl-C."
    )
    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or CASES:
            line, met = measure(name, Path(folder))
            print(line + "   MISSED" * (not met), flush=True)
            missed += not met
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
