"""The tables of a standalone kernel: as literals, or as recipes that its init function follows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from fftgen._model.numbers import REAL_DTYPES, Precision
from fftgen.algebra.formulas.diagonals import Chirp, Phase
from fftgen.algebra.formulas.fields import PrimeField
from fftgen.algebra.formulas.integers import prime_factors
from fftgen.algebra.formulas.operators import Formula, text
from fftgen.algebra.formulas.rings import Array, Floats, constant_dft
from fftgen.algebra.formulas.spectra import ChirpSpectrum
from fftgen.codegen.scalars import SCALARS
from fftgen.lowering.tables import Table, extent, fill

Tables = Literal["auto", "constant", "computed"]

_CONSTANT_POINTS = 4096
"""Up to this length a kernel needs neither libm nor writable memory of its own."""
_SMALL_TABLE = 1024
"""The literals of a table of up to so many scalars take less room than a recipe's code."""
_LARGEST_RADIX = 16
"""Of the plain transforms that make a filter's spectrum, here and in spectrum.c.j2."""
_NON_FINITE = {"nan": "(0.0 / 0.0)", "inf": "(1.0 / 0.0)", "-inf": "(-1.0 / 0.0)"}


class Listing(NamedTuple):
    """A table's literals, which lie at `start` in a constant array and belong at `place`."""

    title: str
    start: int
    place: int
    size: int
    rows: list[str]


class Roots(NamedTuple):
    """Entry p of the source is weight·w_order^(row[i]·column[j]).

    Here (i, j) is divmod(p, columns), or (p, p) without columns. A range is a start and a step.
    With a `filter`, entry p is that of its spectrum instead, conjugated if `row` steps down.
    """

    title: str
    place: int
    table: Table
    order: int
    columns: int
    row: tuple[int, int]
    column: tuple[int, int]
    filter: ChirpSpectrum | None = None
    weight: float = 1.0


class Constants(NamedTuple):
    """With no `roots` to compute, the listings are at their places already."""

    size: int
    listings: list[Listing]
    roots: list[Roots]
    largest_radix: int = _LARGEST_RADIX

    @property
    def filters(self) -> list[ChirpSpectrum]:
        return [*dict.fromkeys(recipe.filter for recipe in self.roots if recipe.filter)]


def constants_of(
    tables: Mapping[int, Table], precision: Precision, points: int, storage: Tables
) -> Constants:
    """`points` is the length of the longest transform."""
    computes = storage == "computed" or (storage == "auto" and points > _CONSTANT_POINTS)
    small = 0 if storage == "computed" else _SMALL_TABLE
    roots = [
        recipe
        for place, table in tables.items()
        if computes and (recipe := _roots(place, table, small))
    ]
    places = sorted(set(tables) - {recipe.place for recipe in roots})
    packed = np.cumsum([0, *(tables[place].size for place in places)]).tolist()
    starts = dict(zip(places, packed if roots else places, strict=False))
    listed = {start: tables[place] for place, start in starts.items()}
    values = np.zeros(extent(listed), REAL_DTYPES[precision])
    fill(listed, values, Floats(precision != "extended", _long_dft))
    literals = _literals(values, SCALARS[precision].suffix)
    width = {"single": 6, "double": 4, "extended": 3}[precision]
    listings = [
        _listing(tables[place], start, place, literals, width) for place, start in starts.items()
    ]
    return Constants(extent(tables), listings, roots)


def residues_of(tables: Mapping[int, Table], field: PrimeField) -> Constants:
    values = np.zeros(extent(tables), object)
    fill(tables, values, field)
    literals = [f"{field.least(value)}.0" for value in values]
    listings = [_listing(table, place, place, literals, 4) for place, table in tables.items()]
    return Constants(len(values), listings, [])


def lookups_of(tables: Mapping[int, Table]) -> Constants:
    values = np.zeros(extent(tables), np.int32)
    fill(tables, values, Floats())
    literals = [*map(str, values.tolist())]
    listings = [_listing(table, place, place, literals, 12) for place, table in tables.items()]
    return Constants(len(values), listings, [])


def _roots(place: int, table: Table, small: int) -> Roots | None:
    if table.parts != 2:
        return None
    is_large = table.size > small
    match table.source:
        case ChirpSpectrum(length=length, n=n, outputs=outputs, conjugated=conjugated):
            # Small tables too, as a single literal would take a transform of the whole filter.
            row_step, spectrum = -1 if conjugated else 1, ChirpSpectrum(length, n, outputs)
            if max(prime_factors(length)) <= _LARGEST_RADIX:
                grid = 0, (0, row_step), (0, 1)
                return Roots(_title(table.source), place, table, 2 * n, *grid, spectrum)
        case Phase(order=order, row=row, column=column, weight=weight) if is_large:
            grid = len(column), (row.start, row.step), (column.start, column.step)
            return Roots(_title(table.source), place, table, order, *grid, weight=float(weight))
        case Chirp(n=n, sign=sign) if is_large:
            return Roots(_title(table.source), place, table, 2 * n, 0, (0, sign), (0, 1))
    return None


def _title(source: Formula) -> str:
    return text(source, ascii_only=True)


def _listing(table: Table, start: int, place: int, literals: list[str], width: int) -> Listing:
    own = literals[start : start + table.size]
    rows = [", ".join(own[k : k + width]) for k in range(0, len(own), width)]
    return Listing(_title(table.source), start, place, table.size, rows)


def _literals(values: Array, suffix: str) -> list[str]:
    """The shortest decimals that give these values back. NumPy's print options play no part."""
    decimals = map(repr, values.tolist()) if values.dtype == np.float64 else map(_decimal, values)
    return [_NON_FINITE.get(decimal) or decimal + suffix for decimal in decimals]


def _decimal(value: np.floating) -> str:
    if value == 0 or 1e-4 <= abs(value) < 1e6:
        return np.format_float_positional(value, trim="0")
    return np.format_float_scientific(value, trim="0")


def _long_dft(x: Array) -> Array:
    """A DFT in long double that runs no kernel, so that its bits do not depend on the processor."""
    n, ring = len(x), Floats()
    if max(prime_factors(n)) <= _LARGEST_RADIX:
        return constant_dft(x, ring)
    length = 1 << (2 * n).bit_length()
    chirp = ring.root(2 * n, np.arange(n) ** 2)
    taps = np.concatenate([chirp, np.zeros(length - 2 * n + 1), chirp[:0:-1]]).conj()
    product = constant_dft(np.pad(x * chirp, (0, length - n)), ring) * constant_dft(taps, ring)
    spectrum: Array = constant_dft(product.conj(), ring)[:n].conj() * chirp / length
    return spectrum
