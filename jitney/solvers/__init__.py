"""Methods and back ends: each takes a Problem and returns a checked Solution."""
