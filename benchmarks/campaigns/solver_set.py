"""Does SCIP, given only the files of an exported test set, reach the values of its .solu file?

    jitney export --suite results --max-routes 12 --out DIR
    python -m benchmarks.campaigns.solver_set DIR [--seconds S] [--only TEXT]

It imports nothing of Jitney. SCIP stops as soon as it has reached the value, unless --prove is given.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

import pyscipopt

#: The shares by which a solver may fall short of an optimum, and pass it.
TOLERANCE, PASSED = 1e-4, 1e-3


def read_solu(path: Path) -> dict[str, tuple[float, float]]:
    """For each model, the least and the most that its optimum can be."""
    known: dict[str, dict[str, float]] = {}
    for tag, name, *value in map(str.split, path.read_text().splitlines()):
        known.setdefault(name, {})[tag] = float(value[0]) if value else float("nan")
    return {
        name: (
            tags.get("=opt=", tags.get("=best=", 0.0)),
            tags.get("=opt=", tags.get("=bestdual=", float("inf"))),
        )
        for name, tags in known.items()
    }


def score(file: Path, least: float, most: float, seconds: float, prove: bool = False) -> tuple[str, str]:
    """Whether SCIP "reached" the value, fell "short" or contradicts it ("wrong"), and its figures."""
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(file))
    scip.setParams({"timing/clocktype": 1, "limits/time": seconds, "limits/gap": TOLERANCE / 10})
    if not prove:
        scip.setParam("limits/primal", least * (1 - TOLERANCE))
    scip.optimize()
    value, bound = scip.getObjVal() if scip.getNSols() else -float("inf"), scip.getDualbound()
    figures = f"{scip.getStatus()} after {scip.getSolvingTime():.1f} s: "
    figures += f"value {value:.9g}, bound {bound:.9g}, .solu {least:.9g}"
    if bound < least * (1 - TOLERANCE) or value > most * (1 + PASSED):
        return "wrong", figures
    return "reached" if value >= least * (1 - TOLERANCE) else "short", figures


def main() -> int:
    """Run SCIP on each model, and print those that it does not reach."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=60, help="of CPU time, for each model")
    parser.add_argument("--only", action="append", help="the models whose names have this text")
    parser.add_argument("--prove", action="store_true")
    asked, verdicts = parser.parse_args(), Counter[str]()
    for listing in sorted(asked.folder.glob("*.test")):
        optima = read_solu(listing.with_suffix(".solu"))
        for file in (asked.folder / name for name in listing.read_text().split()):
            if any(text in file.stem for text in asked.only or [""]):
                verdict, figures = score(file, *optima[file.stem], asked.seconds, asked.prove)
                verdicts[verdict] += 1
                if verdict != "reached":
                    print(f"  {verdict:6}{file.name}: {figures}", flush=True)
    print(
        f"SCIP reached {verdicts['reached']} of {verdicts.total()}, "
        f"and contradicts {verdicts['wrong']} (target: all, and 0)"
    )
    return int(verdicts["reached"] < verdicts.total())


if __name__ == "__main__":
    sys.exit(main())
