"""Cross-checks, validation of algorithms, and benchmark runs."""
