"""Register permutations between the order of memory and one vector for each port."""

from __future__ import annotations

from fftgen.lowering.codelets.graph import Graph


def to_ports(
    graph: Graph, vectors: list[int], lanes: int, block: int, backwards: bool
) -> list[int]:
    """From consecutive vectors of memory, in which the ports alternate, to a vector for each.

    `block` is the number of lanes in 128 bits. With `backwards`, lane 0 is last in memory.
    """
    if len(vectors) == lanes:
        ports = _transpose(graph, vectors, block)
    else:
        ports = _unzip(graph, vectors, lanes, 1, lanes)
    return [_reverse(graph, port, lanes) for port in ports] if backwards else ports


def to_memory(graph: Graph, ports: list[int], lanes: int, block: int, backwards: bool) -> list[int]:
    """The inverse of `to_ports`."""
    if len(ports) == lanes:
        return _transpose(
            graph, [_reverse(graph, p, lanes) for p in ports] if backwards else ports, block
        )
    if backwards and len(ports) == 1:
        return [_reverse(graph, ports[0], lanes)]
    return _zip(graph, ports, lanes, backwards)


def _transpose(graph: Graph, rows: list[int], block: int) -> list[int]:
    """First within the 128-bit blocks, then of the blocks: each step is one cheap instruction."""
    lanes = len(rows)
    block = min(block, lanes)
    inner = [_unzip(graph, rows[k : k + block], lanes, 1, block) for k in range(0, lanes, block)]
    outer = [
        _unzip(graph, list(column), lanes, block, lanes) for column in zip(*inner, strict=True)
    ]
    return [vector for group in zip(*outer, strict=True) for vector in group]


def _unzip(graph: Graph, vectors: list[int], lanes: int, unit: int, span: int) -> list[int]:
    """Deal the units of each span out among the vectors, by separating even from odd ones."""
    if len(vectors) == 1:
        return vectors
    halves = []
    for parity in (0, 1):
        mask = tuple(
            source + start + lane
            for start in range(0, lanes, span)
            for source in (0, lanes)
            for lane in range(span)
            if lane // unit % 2 == parity
        )
        halves.append(
            [graph.node("shuffle", pair, mask) for pair in zip(vectors[::2], vectors[1::2])]
        )
    evens, odds = (_unzip(graph, half, lanes, unit, span) for half in halves)
    return [vector for pair in zip(evens, odds, strict=True) for vector in pair]


def _zip(graph: Graph, ports: list[int], lanes: int, backwards: bool) -> list[int]:
    if len(ports) == 1:
        return ports
    evens, odds = (_zip(graph, ports[parity::2], lanes, backwards) for parity in (0, 1))
    order = range(lanes)[:: -1 if backwards and len(ports) == 2 else 1]
    mask = [source + lane for lane in order for source in (0, lanes)]
    return [
        graph.node("shuffle", pair, tuple(mask[start : start + lanes]))
        for pair in zip(evens, odds, strict=True)
        for start in (0, lanes)
    ]


def _reverse(graph: Graph, vector: int, lanes: int) -> int:
    operation, operands, mask = graph.nodes[vector]
    if operation == "shuffle":
        return graph.node("shuffle", operands, mask[::-1])
    return graph.node("shuffle", (vector, vector), tuple(range(lanes))[::-1])
