"""Proofs that anyone can check: the prover, and check.py, which stands alone."""
