"""Fares for a city whose figures are not known exactly: seeded draws of it, and a search for the best mean."""
