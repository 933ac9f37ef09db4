"""The arguments of rules as JSON. Stored problems use the same form."""

from hessian_cert.read.values import ValueReader, ValueWriter, earlier

__all__ = ["ValueReader", "ValueWriter", "earlier"]
