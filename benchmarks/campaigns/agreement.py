"""Cross-check seeded cities of 2 to 12 routes, and count each method's verdicts.

    python -m benchmarks.campaigns.agreement [--cities 30] [--family hard]

Exits with 1 if any row disagrees or fails.
"""

import sys
from collections import Counter, defaultdict

import click

import jitney
from jitney.benchmark.verdicts import FAULTY, VERDICTS, Row
from jitney.cli.output import paragraph, print_table, progress, say
from jitney.instances.generators import FAMILIES

#: Fleets as shares of the drivers that would carry everyone with no queue.
FLEETS = (0.5, 0.2, 0.8, 0.05, 0.35, 1.5)


@click.command(help=__doc__)
@click.option("--cities", type=click.IntRange(1), default=30, show_default=True)
@click.option("--family", type=click.Choice(list(FAMILIES)), default="hard", show_default=True)
@click.option("--first-seed", type=click.IntRange(0), default=0, show_default=True)
def main(cities: int, family: str, first_seed: int) -> None:
    rows: dict[str, list[Row]] = defaultdict(list)
    passed = 0
    with progress() as report:
        for seed in range(first_seed, first_seed + cities):
            arguments = (2 + seed % 11, family, seed, FLEETS[seed % len(FLEETS)])
            report(seed - first_seed, cities, f"generate{arguments}")
            result = jitney.crosscheck(jitney.generate(*arguments))
            passed += result.agree
            for row in result.rows:
                rows[row.method].append(row)
                if row.verdict in FAULTY:
                    problem = (row.control, row.fares, row.alpha, row.wage)
                    paragraph(
                        f"generate{arguments}, {problem}: {row.method} {row.verdict}: {row.reason}", "  "
                    )
    table = []
    for method, judged in rows.items():
        counts = Counter(row.verdict for row in judged)
        worst = max(row.gap_to_best or 0.0 for row in judged)
        table.append([method, *(counts[verdict] for verdict in VERDICTS), f"{worst:.1e}"])
    print_table(["method", *VERDICTS, "worst gap"], table, right=["worst gap"])
    say(f"{passed} of {cities} cities pass.")
    sys.exit(passed < cities)


if __name__ == "__main__":
    main()
