"""Helpers that know nothing of transit: arguments, files, encodings, records and text."""
