"""Walks over inheritance and department trees. None recurses, so depth costs no stack."""

from collections.abc import Iterable, Mapping

Edges = Mapping[str, Iterable[str]]


def reachable(starts: Iterable[str], edges: Edges) -> list[str]:
    """The starts and all that they lead to, nearest first."""
    found = list(dict.fromkeys(starts))
    seen = set(found)
    for node in found:
        for neighbour in edges.get(node, ()):
            if neighbour not in seen:
                seen.add(neighbour)
                found.append(neighbour)
    return found


def grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, tuple[str, ...]]:
    """Turn (from, to) pairs into edges, in a stable order."""
    edges: dict[str, list[str]] = {}
    for start, end in pairs:
        edges.setdefault(start, []).append(end)
    return {start: tuple(sorted(ends)) for start, ends in edges.items()}


class Cycle(Exception):
    def __init__(self, path: list[str]) -> None:
        self.path = path


def depths(edges: Edges) -> dict[str, int]:
    """The number of levels from each node to its furthest end. Raises ``Cycle``."""
    depth: dict[str, int] = {}
    for start in edges:
        walk = {} if start in depth else {start: iter(edges[start])}
        while walk:
            node = next(reversed(walk))
            neighbour = next(walk[node], None)
            if neighbour is None:
                del walk[node]
                depth[node] = 1 + max((depth[end] for end in edges.get(node, ())), default=0)
            elif neighbour in walk:
                path = list(walk)
                raise Cycle([*path[path.index(neighbour) :], neighbour])
            elif neighbour not in depth:
                walk[neighbour] = iter(edges.get(neighbour, ()))
    return depth
