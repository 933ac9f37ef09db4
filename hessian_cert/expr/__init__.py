"""Expressions: the node type, its normal form, the atoms, printing and evaluation."""
