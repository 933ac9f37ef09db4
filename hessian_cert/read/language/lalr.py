"""Runs the parse table that Lark makes from the grammar.

Importing Lark and making the table takes longer than most proofs, so the table is kept beside the
grammar. `python -m hessian_cert.read.language.lalr` writes it again. A stale one is not used.
"""

from __future__ import annotations

import json
import os
import zlib
from collections.abc import Callable, Sequence
from typing import Any

from hessian_cert.deadline import check_deadline
from hessian_cert.read.language.terms import Term

END = "$END"
_PACKAGE = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))


def _path(suffix: str) -> str:
    """In a wheel the grammar is inside the package, and in a checkout beside it."""
    inside = os.path.isdir(os.path.join(_PACKAGE, "grammar"))
    return os.path.join(
        _PACKAGE if inside else os.path.dirname(_PACKAGE), "grammar", f"language.{suffix}"
    )


def _read(suffix: str) -> str:
    with open(_path(suffix), encoding="utf-8") as stream:
        return stream.read()


def stored_table() -> dict[str, Any] | None:
    table: dict[str, Any] = json.loads(_read("json"))
    return table if table["checksum"] == zlib.crc32(_read("lark").encode()) else None


def made_table() -> dict[str, Any]:
    """In `states`, a number from 0 is the next state, and `~r` reduces by rule `r`."""
    from lark import Lark
    from lark.parsers.lalr_analysis import Shift

    grammar = _read("lark")
    lark: Any = Lark(grammar, parser="lalr", lexer="basic")
    table, rules = lark.parser.parser._parse_table, lark.rules
    # Numbered in the order in which they are reached, so that the file is the same every time.
    order, states = [table.start_states["start"]], []
    for state in order:
        actions = sorted(table.states[state].items())
        order += dict.fromkeys(to for _, (act, to) in actions if act is Shift and to not in order)
        states.append(
            {
                str(on): order.index(to) if act is Shift else ~rules.index(to)
                for on, (act, to) in actions
            }
        )
    return {
        "checksum": zlib.crc32(grammar.encode()),
        "final": order.index(table.end_states["start"]),
        "rules": [[str(r.origin.name), len(r.expansion), str(r.alias or "")] for r in rules],
        "states": states,
    }


class Unexpected(Exception):
    """Its argument is the position of the token, or the number of tokens if they ran out."""


class Parser:
    def __init__(self, phrases: object) -> None:
        """`phrases` has a function for each alias. A rule without one passes its one part on."""
        table = stored_table() or made_table()
        self._states: list[dict[str, int]] = table["states"]
        self._final: int = table["final"]
        self._rules: list[tuple[str, int, Callable[..., Any] | None]] = [
            (name, length, getattr(phrases, alias) if alias else None)
            for name, length, alias in table["rules"]
        ]

    def parse(self, tokens: Sequence[Term]) -> Any:
        states, rules = self._states, self._rules
        # `below` holds the state under each value.
        below: list[dict[str, int]] = []
        values: list[Any] = []
        state = states[0]
        for position, token in enumerate([*tokens, None], 1):
            type = token.type if token else END
            while (action := state.get(type)) is not None and action < 0:
                name, length, build = rules[~action]
                if length > 1:
                    values[-length:] = [build(*values[-length:])]  # type: ignore[misc]
                    del below[1 - length :]
                elif build:
                    values[-1] = build(values[-1])
                state = states[below[-1][name]]
            if action is None:
                if token is None and state is states[self._final]:
                    break
                raise Unexpected(position - 1)
            below.append(state)
            values.append(token)
            state = states[action]
            if not position % 4096:
                check_deadline()
        return values[0]


if __name__ == "__main__":
    with open(_path("json"), "w", encoding="utf-8", newline="\n") as file:
        print(json.dumps(made_table(), separators=(",", ":")).replace("},{", "},\n{"), file=file)
