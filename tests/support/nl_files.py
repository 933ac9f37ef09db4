"""Pyomo models, and `.nl` files from Pyomo's own writer or from short listings."""

import struct

import pyomo.environ as pyo

from hessian_cert import certify


def judged(model, **options):
    """Wall time is generous, since a verdict is needed."""
    return certify(model, timeout=120, **options)


def plant():
    """Convex, with a shared expression, a parameter, a fixed and some discrete variables."""
    m = pyo.ConcreteModel(name="plant")
    m.x = pyo.Var([1, 2, 3], bounds=(0.5, 4))
    m.on = pyo.Var([1, 2, 3], within=pyo.Binary)
    m.demand = pyo.Var(initialize=3)
    m.demand.fix()
    m.power = pyo.Param(initialize=1.5, mutable=True)
    m.strain = pyo.Expression(expr=m.x[1] ** 2 + pyo.exp(m.x[2]) + 3 * m.x[3])
    m.cost = pyo.Objective(expr=m.strain + m.x[3] * pyo.log(m.x[3]) + sum(m.on.values()))
    m.heat = pyo.Constraint(expr=pyo.exp(m.strain / 10) <= 900)
    m.wear = pyo.Constraint([1, 2, 3], rule=lambda m, i: m.x[i] ** m.power <= 8 * m.on[i])
    m.supply = pyo.Constraint(expr=pyo.sqrt(m.x[1] * m.x[2]) + m.x[3] >= m.demand)
    m.budget = pyo.Constraint(expr=pyo.inequality(1, sum(m.on.values()), 2))
    return m


def written(model, folder, names=True):
    path = folder / "model.nl"
    model.write(str(path), io_options={"symbolic_solver_labels": names})
    return path


def listing(segments, variables=1, constraints=0, objectives=1, defined=0, functions=0, logical=0):
    """A text file. In `segments`, a semicolon ends a line."""
    sizes = f"{variables} {constraints} {objectives} 0 0 {logical}"
    header = f"g3 1 1 0;{sizes};0 1;0 0;0 0 0;0 {functions} 0 1;0 0 0 0 0;0 0;0 0;{defined} 0 0 0 0"
    return "".join(f"{line.strip()}\n" for line in f"{header};{segments}".split(";"))


# The fields after a letter, and of the records that follow it.
_HEADINGS = {"C": "i", "O": "ii", "V": "iii", "J": "ii", "G": "ii", "x": "i", "k": "i", "o": "i"}
_HEADINGS |= {"v": "i", "n": "d", "r": "", "b": ""}
_RECORDS = {"V": "id", "J": "id", "G": "id", "x": "id", "k": "i", "o": "i"}


def in_binary(text, order="<"):
    lines = [line.partition("#")[0].split() for line in text.splitlines()]
    lines[0][0], lines[5][2] = f"b{lines[0][0][1:]}", str(" <>".index(order))
    parts = [f"{' '.join(words)}\n".encode() for words in lines[:10]]
    letter = ""
    for first, *rest in lines[10:]:
        if first[0].isalpha():
            letter, words = first[0], [*filter(None, [first[1:]]), *rest]
            mark, fields = letter, _HEADINGS[letter]
        elif letter in "rb":
            mark, fields, words = first, "d" * len(rest), rest
        else:
            mark, fields, words = "", _RECORDS[letter], [first, *rest]
        pairs = zip(fields, words, strict=True)
        values = [float(word) if field == "d" else int(word) for field, word in pairs]
        parts.append(mark.encode() + struct.pack(order + fields, *values))
    return b"".join(parts)
