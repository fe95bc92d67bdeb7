"""The public home of `sweep_fleet`. The method `convex` itself is in `jitney.solvers.formulations.convex.method`."""

from jitney.solvers.formulations.convex.method import sweep_fleet

__all__ = ["sweep_fleet"]
