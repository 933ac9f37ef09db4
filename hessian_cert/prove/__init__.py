"""Proofs: a search proposes rule applications, and the rules decide."""
