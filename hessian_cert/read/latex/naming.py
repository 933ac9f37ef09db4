"""Gives each indexed name its array: `x_i` runs through the vector x, `a_i^T` through A's rows."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from hessian_cert.deadline import check_deadline
from hessian_cert.expr.shapes import Dim, Size, size_names
from hessian_cert.read.language.terms import Term
from hessian_cert.read.latex.indices import USUAL, Index, free_letters, is_whole, shifted
from hessian_cert.read.latex.pieces import Piece
from hessian_cert.read.latex.usage import Position, Role, Usage, head_of


@dataclass
class Family:
    """The array behind an indexed name."""

    first: Term
    # 2 for `a_ij`, and for the vectors `a_i`, which are its rows.
    rank: int
    name: str = ""
    uses: dict[tuple[Position, ...], None] = field(default_factory=dict)
    # For each axis: its length where known, and what makes the first index 1.
    lengths: list[str] = field(default_factory=lambda: [":", ":"])
    shifts: list[int] = field(default_factory=lambda: [0, 0])


class Naming:
    def __init__(
        self, usage: Usage, asked: Collection[str], shapes: dict[str, str], data: Collection[str]
    ) -> None:
        """`asked` are the names in the formula itself. `shapes` has `x` and, for `x_i`, `x_`."""
        self.usage, self.shapes = usage, shapes
        self.notes: list[str] = []
        self.bare = {term.value for term in usage.bare}
        self.families: dict[tuple[str, int], Family] = {}
        named = [term for term in usage.uses if head_of(term)]
        self.rows = {head_of(term) for term in named if usage.roles[term] is Role.VECTOR}
        self.rows.update(k[:-1] for k, s in shapes.items() if k[-1] == "_" and s[:6] == "vector")
        for term in named:
            positions = usage.uses[term]
            rank = 2 if head_of(term) in self.rows else len(positions)
            family = self.families.setdefault((head_of(term), rank), Family(term, rank))
            family.uses[positions] = None
        self.letters = {p[0].letter for u in usage.uses.values() for p in u if isinstance(p, tuple)}
        self.sizes = {name for shape in shapes.values() for name in _lengths(shape)}
        taken = set(self.bare) | {base for base, rank in self.families if rank == 1}
        for (base, _), family in self.families.items():
            family.name = self._name(base, family, taken, asked, data)
            taken.add(family.name)
            for axis in range(family.rank):
                self._measure(base, family, axis, asked)
        self.vectors = (self.bare - set(asked)) | usage.vectors
        self.vectors.update(term.value for term in usage.bare if usage.roles[term] is Role.VECTOR)

    def _name(
        self,
        base: str,
        family: Family,
        taken: set[str],
        asked: Collection[str],
        data: Collection[str],
    ) -> str:
        capital = base[0].upper() + base[1:]
        typed = f"{base}_{''.join(free_letters(family.first)).replace('…', 'i')}"
        if family.rank == 1 and base not in self.usage.scalars:
            return base
        if family.rank == 2 and base not in self.rows and (base, 1) not in self.families:
            name = base if base in self.bare or base in data else capital
        elif base not in self.bare and base in data and family.rank == 2:
            name = base
        else:
            free = capital not in taken or (capital == base and base not in asked)
            if capital in asked and base in self.rows and base[0] in "uvwxyz":
                hint = f"for an entry of `{capital}` write `{capital}_{{ij}}`, or use another name"
                raise family.first.error(f"`{typed}` may be a row or a column of `{capital}`", hint)
            name = capital if free else f"{base}_all"
        if name != base or base in self.rows:
            parts = "rows" if base in self.rows else "entries"
            self.notes.append(f"the `{typed}` are the {parts} of `{name}`")
        return name

    def _measure(self, base: str, family: Family, axis: int, asked: Collection[str]) -> None:
        running = [p for use in family.uses for p in use[axis : axis + 1] if isinstance(p, tuple)]
        sets = {index.over for index, _ in running} - {"any"}
        if any(sets) and (len(sets) > 1 or base in asked):
            hint = "use a range such as `i=1`, or different names"
            raise family.first.error(f"cannot tell which entries of `{base}` the set holds", hint)
        starts = [first_of(index) + offset for index, offset in running]
        shift = max([0, *[1 - start for start in starts if isinstance(start, int)]])
        ends = [i.last + offset + shift for i, offset in running if i.last is not None]
        self.sizes.update(name for dim in (*starts, *ends) for name in size_names(dim))
        stated = _lengths(self.shapes.get(family.name, ""))
        if axis and not stated:
            stated = [":", *_lengths(self.shapes.get(f"{base}_", ""))]
        gaps = [end - ends[0] for end in ends]
        if axis < len(stated):
            family.lengths[axis] = stated[axis]
            if shift:
                raise family.first.error(f"`{base}` has no entry 0", "entries are counted from 1")
        elif ends and all(isinstance(gap, int) for gap in gaps):
            family.lengths[axis] = _shown(ends[0] + max(g for g in gaps if isinstance(g, int)))
        family.shifts[axis] = shift
        if shift:
            self.notes.append(f"`{base}_{1 - shift}` is `{family.name}[1]`")

    def family(self, term: Term) -> Family:
        base = head_of(term)
        return self.families[base, 2 if base in self.rows else len(self.usage.uses[term])]

    def selection(self, positions: Sequence[Position], family: Family) -> str:
        """The brackets after the array's name; "" for all of it."""
        check_deadline()
        ranges = [":"] * family.rank
        for axis, position in enumerate(positions):
            shift = family.shifts[axis]
            if isinstance(position, int):
                ranges[axis] = str(position + shift)
                continue
            index, offset = position
            first = first_of(index) + offset + shift
            if index.last is None:
                others = [use[axis] for use in family.uses if axis < len(use)]
                gap = max(p[1] for p in others if isinstance(p, tuple) and p[0] is index) - offset
                last = f"end-{gap}" if gap else "end"
            else:
                last = _shown(index.last + offset + shift)
            if first != 1 or last not in ("end", family.lengths[axis]):
                ranges[axis] = f"{_shown(first)}:{last}"
        return f"[{', '.join(ranges)}]" if set(ranges) != {":"} else ""

    def labelled(self, term: Term) -> tuple[str, str]:
        """The name, and the brackets after it, for a subscript without a running index."""
        base, parts = head_of(term), term.args[1:]
        dims = [self._fixed(part) for part in parts]
        vector, matrix = self.families.get((base, 1)), self.families.get((base, 2))
        if len(parts) == 1 and isinstance(dims[0], int) and dims[0] > 10 and base not in self.rows:
            digits = [int(digit) for digit in parts[0].value]
            dims = [*digits] if len(digits) == 2 and (matrix or base[0].isupper()) else dims
        if None not in dims:
            family = matrix if len(dims) == 2 or base in self.rows else vector
            shifts = family.shifts if family else [0, 0]
            places = [_shown(d + s) for d, s in zip(dims, shifts, strict=False) if d is not None]
            known = family or base in (self.bare if len(dims) == 2 else self.vectors)
            entry = self.usage.roles[term] not in (Role.VECTOR, Role.MATRIX) and len(dims) < 3
            if family and base in self.rows and len(dims) == 1 and "0" not in places:
                return family.name, f"[{places[0]}, :]'"
            if (
                known
                and entry
                and "0" not in places
                and (family or len(dims) == 1 + base[0].isupper())
            ):
                return family.name if family else base, f"[{', '.join(places)}]"
        for part in parts:
            label = part.value if part.type in ("name", "number") else "."
            if "." in label or label in self.letters or (label in USUAL and (vector or matrix)):
                hint = "put brackets around all that a sum covers, or give an entry's number"
                raise part.error(f"no sum runs over {part.quoted} here", hint)
        return f"{base}_{''.join(part.value for part in parts)}", ""

    def _fixed(self, part: Term) -> Dim | None:
        if is_whole(part):
            return int(part.value)
        shift = shifted(part)
        return Size.named(shift[0]) + shift[1] if shift and shift[0] in self.sizes else None

    def array_of(self, name: str) -> str:
        """The array that `name` means in `wrt`."""
        named = [family.name for (base, _), family in self.families.items() if base == name]
        return named[0] if named and name not in self.usage.scalars else name

    def declarations(self, defined: Collection[str]) -> list[Piece]:
        found = {}
        for name, term in self.usage.scalars.items():
            if name not in (*self.usage.vectors, *self.sizes, "e", "pi", "inf"):
                found[name] = term, "scalar"
        for term in self.usage.bare:
            if term.type == "bold" and term.value[0].islower() and term.value != "ones":
                found[term.value] = term, "vector"
        for family in self.families.values():
            word = "vector" if family.rank == 1 else "matrix"
            found[family.name] = family.first, f"{word}({', '.join(family.lengths[: family.rank])})"
        return [
            Piece(term, (f"{name}: {shape}",))
            for name, (term, shape) in found.items()
            if name not in defined and not _lengths(self.shapes.get(name, ""))
        ]


def first_of(index: Index) -> Dim:
    """An index without limits starts where all its subscripts exist."""
    unlimited = index.last is None and index.first == 1
    return 1 - min([0, *index.offsets]) if unlimited else index.first


def _shown(dim: Dim) -> str:
    return str(dim).replace(" ", "")


def _lengths(shape: str) -> list[str]:
    word, _, sizes = shape.rstrip(")").replace(" ", "").partition("(")
    lengths = sizes.split(",") if sizes else []
    return lengths * 2 if len(lengths) == 1 and word != "vector" else lengths
