"""Making sure that a solver solves the model that it was given.

parts          before a solve: every part of a Pyomo model is taken, or refused by name
options        the solver's options under which its bound can be believed
pyomo_point    after a solve: whether the point keeps every condition of a Pyomo model
cvxpy_point    the same for a cvxpy program
"""
