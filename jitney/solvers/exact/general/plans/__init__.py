"""The feasible plans of the general search: where to look for them, and what they are worth."""
