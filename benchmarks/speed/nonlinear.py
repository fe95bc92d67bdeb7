"""How much the grid start saves `nlp` and `mpec`, beside a plain start or beside another checkout of Jitney.

    python -m benchmarks.speed.nonlinear [CASE ...] [--methods nlp,mpec] [--objective profit] [--beside DIR]

Each problem is solved both ways in turn, each in a fresh process that has already solved a small one. Times are CPU
seconds. A solve that reaches the limit counts as that long, so its ratio is a lower bound.
"""

import argparse
import json
import os
import resource
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import jitney
from jitney.benchmark.problems import standard_problems


def cpu_seconds() -> float:
    return sum(sum(resource.getrusage(who)[:2]) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))


def work(case: str, number: int, method: str, options: dict, limit: int) -> None:
    """Solve one problem and print the figures. The system ends the process when its CPU time is up."""
    warnings.simplefilter("ignore", jitney.JitneyWarning)
    jitney.solve(standard_problems(jitney.load("typical-2"))[number], method, options={"starts": 1})
    problem, began = standard_problems(jitney.load(case))[number], cpu_seconds()
    signal.setitimer(signal.ITIMER_PROF, limit)
    found = jitney.solve(problem, method, options=options)
    print(
        json.dumps(
            [cpu_seconds() - began, found.details["iterations"], found.value if found.solved else None]
        )
    )


def measured(folder: Path, *job: object, limit: int) -> list:
    """The seconds, iterations and value of one solve by the Jitney in a folder."""
    command = [sys.executable, __file__, "--work", json.dumps([*job, limit])]
    done = subprocess.run(
        command, env=os.environ | {"PYTHONPATH": str(folder)}, stdout=subprocess.PIPE, text=True
    )
    if done.returncode == -signal.SIGPROF:
        return [limit, None, None]
    done.check_returncode()
    return json.loads(done.stdout)


def cells(seconds: float, iterations: int | None, value: float | None, best: float) -> str:
    return f"{seconds:.2f} | {iterations or ''} | {'no answer' if value is None else f'{max(1 - value / best, 0):.0e}'}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", default=["mixed-1000", "hard-1000"])
    parser.add_argument("--methods", default="nlp,mpec")
    parser.add_argument("--objective", choices=["profit", "all"], default="profit")
    parser.add_argument("--beside", type=Path, help="a checkout to compare with, in place of the plain start")
    parser.add_argument("--limit", type=int, default=30, help="CPU seconds for one solve")
    parser.add_argument("--work", help=argparse.SUPPRESS)
    asked, here = parser.parse_args(), Path(jitney.__file__).parents[1]
    if asked.work:
        return work(*json.loads(asked.work))
    print("| case | problem | method | s | iterations | loss | other's s | iterations | loss | ratio |")
    for case in asked.cases:
        for number, problem in enumerate(standard_problems(jitney.load(case))):
            for method in asked.methods.split(","):
                if jitney.methods()[method].applies(problem) and (
                    asked.objective == "all" or problem.alpha == 1
                ):
                    job, best = (case, number, method), jitney.solve(problem, gap=1e-8).value
                    ours = measured(here, *job, {}, limit=asked.limit)
                    options = {} if asked.beside else {"start": "plain"}
                    other = measured(asked.beside or here, *job, options, limit=asked.limit)
                    figures = f"{cells(*ours, best)} | {cells(*other, best)} | {other[0] / ours[0]:.1f}"
                    print(f"| {case} | {problem.describe()} | {method} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
