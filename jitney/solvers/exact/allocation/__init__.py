"""Sharing a fleet among routes whose values are known: the Lagrangian bound, and the ways to split a region."""
