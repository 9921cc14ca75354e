"""Cut a graph into actions, each of which fills one stored array: a loop, or a transform.

Index maps become part of how an action reads. An array keeps only the positions that somebody reads
and that are not known to be zero, so that no line is transformed in vain.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fftgen._fusing import maps
from fftgen._fusing.codelets import COSTLY, BodyWriter, LoopBody, Number
from fftgen._fusing.maps import IndexMap, Intervals, Stretch, Stretches
from fftgen._fusing.terms import (
    Captured,
    Elementwise,
    Framed,
    Parameter,
    Patchwork,
    Rearranged,
    Reduced,
    Term,
    Transformed,
    beneath,
    in_order,
)

_LONGEST_RUN = 60
"""Operations in one loop. Longer ones would compile slowly, and spill."""


@dataclass(eq=False)
class Storage:
    """That of a Parameter or a Captured `term`, or the `result` of a number, or a temporary."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    term: Term | None = None
    result: int | None = None


class Reference(NamedTuple):
    storage: Storage
    map: IndexMap


@dataclass(eq=False)
class Action:
    """The operands have its `shape`, and the target too, except along its own `axis`.

    The target of frames has the bins and the frames in place of that axis.
    """

    shape: tuple[int, ...]
    target: Reference
    operands: list[Reference]
    work: LoopBody | Transformed | Framed
    axis: int | None = None
    names: tuple[str, ...] = ()


class _Stored(NamedTuple):
    """`domain` says which positions of a term its storage has.

    For each axis, `readings` lead back from the term's positions, or else, if its entry of
    `are_shared` is set, from those of the one map by which everybody reads that axis.
    """

    storage: Storage
    domain: IndexMap
    readings: list[Stretches]
    are_shared: list[bool]

    def read_by(self, map: IndexMap) -> Reference:
        links = (
            link
            if (k := link.source) is None
            else link._replace(
                stretches=self.readings[k]
                if self.are_shared[k]
                else maps.chained(link.stretches, self.readings[k])
            )
            for link in map.links
        )
        return Reference(self.storage, map._replace(links=tuple(links)))


def actions_of(results: Sequence[Term]) -> list[Action]:
    """Each comes after those that fill its operands."""
    order = in_order(results)
    cutter = _Cutter(_stored_terms(order, results))
    actions = [action for term in order if term in cutter.stored for action in cutter.fill(term)]
    for number, term in enumerate(results):
        everything = IndexMap.identity(term.shape)
        found = cutter.bare(term, everything)
        if (
            found
            and (found.storage.term, found.storage.result) == (None, None)
            and found.map == IndexMap.identity(found.storage.shape)
        ):
            found.storage.result = number
        else:
            target = Reference(Storage(term.shape, term.dtype, result=number), everything)
            actions.append(cutter.loop(target, term, everything))
    return actions


def _own_axis(term: Term) -> int | None:
    if isinstance(term, Transformed):
        return term.step.axis
    return term.axis if isinstance(term, Reduced) else None


def _reading(term: Term, domain: IndexMap) -> IndexMap:
    """The map of a stored term's parts."""
    axis, shape = _own_axis(term), term.parts[0].shape
    own = (link.stretches for link in domain.links)
    return IndexMap.of([maps.whole(shape[k]) if k == axis else each for k, each in enumerate(own)])


def _stored_terms(order: Sequence[Term], results: Sequence[Term]) -> dict[Term, _Stored]:
    """From the results down, each term learns in which loops it is read, and by which maps."""
    uses: dict[Term, dict[tuple[Hashable, IndexMap], None]] = defaultdict(dict)
    for number, term in enumerate(results):
        uses[term][number, IndexMap.identity(term.shape)] = None
    supports, stored = _supports(order), dict[Term, _Stored]()
    sizes: Counter[Hashable] = Counter()
    for term in reversed(order):
        own = [*uses[term]]
        if isinstance(term, Rearranged):
            uses[term.parts[0]] |= dict.fromkeys((loop, map.then(term.map)) for loop, map in own)
        elif isinstance(term, Elementwise) and _is_inlined(term, own, sizes):
            sizes.update(loop for loop, _ in own)
            for part in term.parts:
                uses[part] |= uses[term]
        elif isinstance(term, Patchwork | Framed):
            stored[term] = _stored(term, [IndexMap.identity(term.shape)], None, None)._replace(
                are_shared=[False] * len(term.shape)
            )
            for number, part in enumerate(term.parts):
                uses[part][(term, number), IndexMap.identity(part.shape)] = None
        elif term.parts:
            reading, whole = [map for _, map in own], _own_axis(term)
            if isinstance(term, Transformed) and _is_cropped(term, own):
                whole = None
            stored[term] = _stored(term, reading, supports.get(term), whole)
            for part in term.parts:
                uses[part][term, _reading(term, stored[term].domain)] = None
    return stored


def _is_cropped(term: Transformed, uses: list[tuple[Hashable, IndexMap]]) -> bool:
    """Whether a later sweep reads only a part of each line, so that the rest need not be stored."""
    axis = term.step.axis
    links = (link for _, map in uses for link in map.links if link.source == axis)
    needed = maps.united(each for link in links for each in maps.reach_of(link.stretches))
    is_later = any(isinstance(user, Transformed) and user.step.axis != axis for user, _ in uses)
    return is_later and tuple(needed) != ((0, term.shape[axis]),)


def _is_inlined(
    term: Elementwise, uses: list[tuple[Hashable, IndexMap]], sizes: Counter[Hashable]
) -> bool:
    # The zeros of a map stand for the term, and not for its parts.
    if any(map.has_zeros or sizes[loop] >= _LONGEST_RUN for loop, map in uses):
        return False
    if not term.shape:
        return True
    if term.name in COSTLY:
        return len(uses) == 1 and not uses[0][1].repeats
    arrays = {
        part for part in term.parts if not isinstance(part, Rearranged) or part.parts[0].shape
    }
    return len(uses) == 1 or len(arrays) <= 1


def _supports(order: Sequence[Term]) -> dict[Term, list[Intervals]]:
    """For each axis, the positions outside of which a term is zero."""
    found: dict[Term, list[Intervals]] = {}
    for term in order:
        own: list[Intervals] = [((0, n),) for n in term.shape]
        if isinstance(term, Rearranged):
            (part,) = term.parts
            for axis, source, stretches in term.map.links:
                if source is not None:
                    mask = maps.spread(found[part][source], part.shape[source], packed=False)
                    stretches = maps.chained(stretches, mask)
                if axis is not None:
                    own[axis] = maps.filled(stretches)
        elif isinstance(term, Transformed) or (
            isinstance(term, Elementwise) and term.name == "cast"
        ):
            below = found[term.parts[0]]
            own = [each if k == _own_axis(term) else below[k] for k, each in enumerate(own)]
        found[term] = own
    return found


def _stored(
    term: Term, uses: list[IndexMap], support: list[Intervals] | None, whole: int | None
) -> _Stored:
    """One axis may be kept `whole`, whatever is read of it."""
    domain, readings, are_shared = [], [], []
    for axis, length in enumerate(term.shape):
        links = [link for map in uses for link in map.links if link.source == axis]
        wanted, *others = {link.stretches for link in links}
        if axis == whole:
            needed: Intervals = ((0, length),)
        else:
            needed = maps.united(each for link in links for each in maps.reach_of(link.stretches))
        is_shared = not others and axis != whole and not links[0].repeats
        is_shared &= sum(each.length for each in wanted if each.start is not None) <= length
        if not is_shared:
            wanted = maps.spread(needed, length, packed=False)
        if support:
            wanted = maps.chained(wanted, maps.spread(support[axis], length, packed=False))
        domain.append(tuple(each for each in wanted if each.start is not None) or (Stretch(1),))
        readings.append(maps.spread(maps.filled(wanted), maps.length_of(wanted), packed=True))
        are_shared.append(is_shared)
    map = IndexMap.of(domain)
    return _Stored(Storage(map.shape, term.dtype), map, readings, are_shared)


class _Cutter:
    def __init__(self, stored: dict[Term, _Stored]) -> None:
        self.stored = stored
        self._given: dict[Term, Storage] = {}

    def bare(self, term: Term, map: IndexMap) -> Reference | None:
        """Where the term lies, unless it has to be computed."""
        term, map = beneath(term, map)
        if isinstance(term, Parameter | Captured):
            return Reference(
                self._given.setdefault(term, Storage(term.shape, term.dtype, term)), map
            )
        return self.stored[term].read_by(map) if term in self.stored else None

    def fill(self, term: Term) -> Iterator[Action]:
        storage, domain, *_ = self.stored[term]
        target = Reference(storage, IndexMap.identity(storage.shape))
        if isinstance(term, Patchwork):
            for place, part in zip(term.places, term.parts, strict=True):
                yield self.loop(Reference(storage, place), part, IndexMap.identity(part.shape))
        elif isinstance(term, Elementwise):
            yield self.loop(target, term, domain, computes=True)
        elif isinstance(term, Framed):
            yield from self._frames(term, target)
        else:
            assert isinstance(term, Transformed | Reduced)
            yield from self._cropped(term, target, domain)

    def _cropped(
        self, term: Transformed | Reduced, target: Reference, domain: IndexMap
    ) -> Iterator[Action]:
        """Whole lines go to the target, or else to a tile of which the wanted parts are copied."""
        axis, shape = _own_axis(term), target.storage.shape
        assert axis is not None
        kept = domain.links[axis].stretches
        if kept == maps.whole(term.shape[axis]):
            yield from self._along_an_axis(term, target, _reading(term, domain))
            return
        lines = Storage((*shape[:axis], term.shape[axis], *shape[axis + 1 :]), term.dtype)
        tile = Reference(lines, IndexMap.identity(lines.shape))
        yield from self._along_an_axis(term, tile, _reading(term, domain))
        parts = IndexMap.of([kept if k == axis else maps.whole(n) for k, n in enumerate(shape)])
        writer = BodyWriter()
        copy = writer.finish(writer.load(1, term.dtype, False))
        yield Action(shape, target, [Reference(lines, parts)], copy)

    def _frames(self, term: Framed, target: Reference) -> Iterator[Action]:
        (part,) = term.parts
        map = IndexMap.identity(part.shape)
        source = self.bare(part, map)
        if not source or source.map.has_zeros or any(x.stretches[1:] for x in source.map.links):
            source = Reference(Storage(part.shape, part.dtype), map)
            yield self.loop(source, part, map)
        yield Action(part.shape, target, [source], term, len(part.shape) - 1)

    def _along_an_axis(
        self, term: Transformed | Reduced, target: Reference, map: IndexMap
    ) -> Iterator[Action]:
        (part,), axis = term.parts, _own_axis(term)
        assert axis is not None
        source = self.bare(part, map)
        if isinstance(term, Reduced):
            action = self.loop(target, part, map, reduction=term)
            if all(len(each.map.breaks(axis)) == 2 for each in action.operands):
                yield action
                return
        elif source and _suits_a_kernel(source.map, axis):
            yield Action(map.shape, target, [source], term, axis)
            return
        source = Reference(Storage(map.shape, part.dtype), IndexMap.identity(map.shape))
        yield self.loop(source, part, map)
        work: LoopBody | Transformed
        if isinstance(term, Reduced):
            writer = BodyWriter()
            work = writer.finish(writer.load(1, part.dtype, False), *_manner(term))
        else:
            work = term
        names = (term.name,) if isinstance(term, Reduced) else ()
        yield Action(map.shape, target, [source], work, axis, names)

    def loop(
        self,
        target: Reference,
        term: Term,
        map: IndexMap,
        computes: bool = False,
        reduction: Reduced | None = None,
    ) -> Action:
        """If it `computes` the term, that is not read from where it is stored."""
        writer, operands, names = BodyWriter(), list[Reference](), list[str]()
        known: dict[tuple[Term, IndexMap], Number] = {}

        def value(term: Term, map: IndexMap, computes: bool = False) -> Number:
            term, map = beneath(term, map)
            if (term, map) in known:
                return known[term, map]
            if not computes and (found := self.bare(term, map)):
                operands.append(found)
                uniform = not term.shape and not map.has_zeros
                result = writer.load(len(operands), term.dtype, uniform)
            else:
                assert isinstance(term, Elementwise)
                result = writer.apply(
                    term.name, term.dtype, [value(part, map) for part in term.parts]
                )
                names.extend([term.name] * bool(term.shape))
            known[term, map] = result
            return result

        result = value(term, map, computes)
        if reduction:
            run = writer.finish(result, *_manner(reduction))
            return Action(
                map.shape, target, operands, run, reduction.axis, (*names, reduction.name)
            )
        return Action(map.shape, target, operands, writer.finish(result), None, tuple(names))


def _manner(term: Reduced) -> tuple[str, bool]:
    return term.name, term.axis == len(term.shape) - 1


def _suits_a_kernel(map: IndexMap, axis: int) -> bool:
    """A kernel reads any strides, and pads the end of its lines."""
    link = map.link_of(axis)
    first, *rest = link.stretches if link else (Stretch(1),)
    is_plain = first.start is not None and [each.start for each in rest] in ([], [None])
    return is_plain and not any(each.has_zeros for each in map.links if each is not link)
