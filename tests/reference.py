"""Optima of Nalasopara with 1,000 drivers, found outside Jitney by bisection on the raw formulas and by SCIP."""

# control, fares, alpha, wage, value
NALASOPARA = [
    ("equilibrium", "fixed", 1, 0, 255_266.067),
    ("equilibrium", "fixed", 0, 0, 73_038.7146),
    ("planner", "fixed", 1, 0, 311_439.856),
    ("planner", "fixed", 0, 0, 88_924.2157),
    ("planner", "free", 1, 0, 700_727.094),
    ("planner", "free", 0, 250, 88_924.0634),
    ("planner", "free", 0, 800, 31_849.6821),
    ("planner", "free", 0.1, 250, 150_093.013),
    ("equilibrium", "free", 1, 0, 574_348.65),
    ("equilibrium", "free", 0, 500, 81_721.453),
    ("equilibrium", "free", 0.1, 250, 128_698.02),
]
