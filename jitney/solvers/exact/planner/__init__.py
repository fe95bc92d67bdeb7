"""`exact` for a planner who places the drivers."""
