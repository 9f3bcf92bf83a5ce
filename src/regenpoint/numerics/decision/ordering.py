"""The order of variables, on which the size of a decision diagram depends."""

from collections.abc import Sequence


def narrow_order(links: Sequence[tuple[int, int]]) -> list[int]:
    """An order of a network's links, from node 0, in which few nodes are half done at a time."""
    neighbours: dict[int, set[int]] = {0: set()}
    for source, target in links:
        neighbours.setdefault(source, set()).add(target)
        neighbours.setdefault(target, set()).add(source)
    unseen = {node: len(others) for node, others in neighbours.items()}
    place: dict[int, int] = {}
    candidates = {0: None}

    def growth(node: int) -> int:
        closed = sum(other in place and unseen[other] == 1 for other in neighbours[node])
        return (unseen[node] > 0) - closed

    while candidates:
        node = min(candidates, key=growth)
        del candidates[node]
        place[node] = len(place)
        for other in sorted(neighbours[node]):
            unseen[other] -= 1
            if other not in place:
                candidates[other] = None
    ends = [sorted((place.get(n, len(place)) for n in link), reverse=True) for link in links]
    return sorted(range(len(links)), key=ends.__getitem__)
