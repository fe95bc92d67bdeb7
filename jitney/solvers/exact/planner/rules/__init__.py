"""`exact` for a planner whose fares are limited, on a step or on a tariff, or whose drivers are whole."""
