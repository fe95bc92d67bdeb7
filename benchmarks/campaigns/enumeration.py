"""Hold `exact` against the oracles of tests/oracles, on seeded cities of 2 to 4 routes.

    python -m benchmarks.campaigns.enumeration [planner] [equilibrium] [tastes] [awkward-tastes] [--cities 300]

`planner` and `equilibrium` try every choice of fares, and of whole drivers. `tastes` does so for a step or a tariff,
and otherwise lets a search try to beat the bound. With no name it runs all four. Exits with 1 on any fault.
"""

import sys

import click

from jitney.cli.output import say
from tests.oracles import equilibrium_enumeration as equilibrium
from tests.oracles import planner_enumeration as planner
from tests.oracles import tastes_rivals as tastes

#: Each oracle's kinds of problem, and how to find the fault in one from its kind and seed.
ORACLES = {
    "planner": (planner.KINDS, lambda kind, seed: planner.fault(planner.pose(seed, kind))),
    "equilibrium": (equilibrium.KINDS, lambda kind, seed: equilibrium.fault(equilibrium.pose(seed, kind))),
    "tastes": (tastes.KINDS, lambda kind, seed: tastes.contest(kind, seed)[0]),
    "awkward-tastes": (tastes.KINDS, lambda kind, seed: tastes.contest(kind, seed, awkward=True)[0]),
}


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(list(ORACLES)))
@click.option("--cities", default=300, show_default=True, help="How many cities of each kind.")
@click.option("--first-seed", default=0, show_default=True)
@click.option("--kind", "only", multiple=True, help="Only this kind of problem, such as step.")
def main(names: tuple[str, ...], cities: int, first_seed: int, only: tuple[str, ...]) -> None:
    chosen = [
        (name, kind) for name in names or ORACLES for kind in ORACLES[name][0] if kind in (only or [kind])
    ]
    if unknown := set(only) - {kind for _, kind in chosen}:
        raise click.UsageError(f"no chosen oracle has the kind {', '.join(sorted(unknown))}")
    total = 0
    for name, kind in chosen:
        faults = 0
        for seed in range(first_seed, first_seed + cities):
            if why := ORACLES[name][1](kind, seed):
                say(f"{name}, {kind}, seed {seed}: {why}")
                faults += 1
        say(f"{name}, {kind}: {cities - faults} of {cities} agree (target: all)")
        total += faults
    sys.exit(total > 0)


if __name__ == "__main__":
    main()
