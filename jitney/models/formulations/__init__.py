"""The cvxpy and Pyomo models. `exact` and the paper's algorithms may not import them."""
