"""What a user gets where there is no rewrite."""

from __future__ import annotations


class NoRewrite(Exception):
    """No form that CVXPY accepts was found.

    `convex` and `concave` are the verdicts on the input all the same, where they were worked out.
    """

    def __init__(self, message: str, convex: bool | None = None, concave: bool | None = None):
        super().__init__(message)
        self.convex = convex
        self.concave = concave
