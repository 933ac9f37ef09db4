"""Derivations as JSON, and their replay."""

from hessian_cert.certificate.document import CertificateError, write_certificate
from hessian_cert.certificate.replay import check, replay

__all__ = ["CertificateError", "check", "replay", "write_certificate"]
