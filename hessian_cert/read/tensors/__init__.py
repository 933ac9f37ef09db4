"""Arrays of any rank, with NumPy's meaning, as matrix expressions. For the readers of libraries."""
