"""A city: its data, checks, readers, generators, calibration and bundled cases."""
