"""Scheduling of commuting CNOTs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import count

Edge = tuple[int, int]


def colour_edges(edges: Sequence[Edge]) -> list[list[Edge]]:
    """Split a bipartite graph into as many matchings as its largest degree (Kőnig's theorem)."""
    partner: defaultdict[int, dict[int, int]] = defaultdict(dict)
    for left, right in edges:
        colour = next(c for c in count() if c not in partner[left])
        spare = next(c for c in count() if c not in partner[right])
        if colour in partner[right]:
            # Swapping two colours along their alternating path frees `colour` at `right`.
            path, along, other = [right], colour, spare
            while along in partner[path[-1]]:
                path.append(partner[path[-1]][along])
                along, other = other, along
            swap = {colour: spare, spare: colour}
            for vertex in path:
                partner[vertex] = {swap.get(c, c): end for c, end in partner[vertex].items()}
        partner[left][colour], partner[right][colour] = right, left
    layers = defaultdict(list)
    for left in dict.fromkeys(left for left, _ in edges):
        for colour, right in partner[left].items():
            layers[colour].append((left, right))
    return [layers[colour] for colour in sorted(layers)]
