"""`exact` for identical drivers whom the city may subsidise, within a budget."""
