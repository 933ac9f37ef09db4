"""Derivatives and the normalized Hessian DAG."""
