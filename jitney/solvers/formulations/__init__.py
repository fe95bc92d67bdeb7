"""The methods that hand a cvxpy or Pyomo model to a solver, and `formulate` and `export`."""
