"""The method `milp`."""
