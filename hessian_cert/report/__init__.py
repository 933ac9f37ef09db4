"""Verdicts and proofs as text and as JSON."""
