"""`python -m hessian_cert` is the `certify` command."""

from hessian_cert.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
