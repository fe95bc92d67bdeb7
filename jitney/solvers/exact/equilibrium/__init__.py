"""`exact` for identical drivers who choose their own routes."""
