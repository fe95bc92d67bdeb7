"""The planner's optimum and the drivers' equilibrium at given fares, in closed form."""
