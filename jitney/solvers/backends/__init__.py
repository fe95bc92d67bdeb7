"""The solvers behind the cvxpy and Pyomo formulations."""
