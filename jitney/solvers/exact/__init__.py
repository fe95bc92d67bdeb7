"""`exact`: proved global optima from closed forms. docs/exact.md explains why its bounds hold."""
