"""Walks down a k-d tree, which pass over the nodes that cannot matter."""

import numpy as np

from simstudy.geostat.kernels import Floats, Integers
from simstudy.geostat.kernels.compiled.machinery.compiler import compiled, inlined
from simstudy.geostat.kernels.ordering import Tree
from simstudy.geostat.kernels.vecchia import Members

Place = tuple[float, float, float]


@inlined
def _to_point(points: Floats, point: int, place: Place) -> float:
    """The squared distance."""
    row = np.uintp(point)
    x, y, z = points[row, 0] - place[0], points[row, 1] - place[1], points[row, 2] - place[2]
    return float(x * x + y * y + z * z)


@inlined
def _to_box(boxes: Floats, node: int, place: Place) -> float:
    row = np.uintp(node)
    x = max(boxes[row, 0, 0] - place[0], place[0] - boxes[row, 1, 0], 0.0)
    y = max(boxes[row, 0, 1] - place[1], place[1] - boxes[row, 1, 1], 0.0)
    z = max(boxes[row, 0, 2] - place[2], place[2] - boxes[row, 1, 2], 0.0)
    return float(x * x + y * y + z * z)


@compiled
def max_min_ranks(tree: Tree, first: int) -> Integers:
    points, starts, boxes = tree
    leaves, ranks, stack = len(starts) - 1, np.empty(len(points), np.intp), np.empty(64, np.intp)
    # Each point's distance from those that are ranked, and the largest of these in each node.
    apart, farthest, point = np.full(len(points), np.inf), np.full(len(boxes), np.inf), first
    for rank in range(len(points)):
        ranks[point], apart[point] = rank, -1.0
        place, stack[0], depth = (points[point, 0], points[point, 1], points[point, 2]), 1, 1
        while depth:
            depth -= 1
            node = stack[depth]
            if _to_box(boxes, node, place) > farthest[node]:
                continue
            if node < leaves:
                stack[depth], stack[depth + 1], depth = 2 * node, 2 * node + 1, depth + 2
                continue
            largest = -1.0
            for k in range(starts[node - leaves], starts[node - leaves + 1]):
                apart[k] = min(apart[k], _to_point(points, k, place))
                largest = max(largest, apart[k])
            while node and largest != farthest[node]:
                farthest[node] = largest
                largest, node = max(largest, farthest[node ^ 1]), node // 2
        node = 1
        while node < leaves:
            node = 2 * node + (farthest[2 * node + 1] > farthest[2 * node])
        point = starts[node - leaves]
        while apart[point] < farthest[node]:
            point += 1
    return ranks


@compiled
def nearest_before(
    tree: Tree, ranks: Integers, earliest: Integers, places: Floats, limits: Integers, count: int
) -> Members:
    points, starts, boxes = tree
    leaves, found = len(starts) - 1, np.full((len(places), count), -1, np.int32)
    apart, stack, gaps = np.empty(count), np.empty(64, np.intp), np.empty(64)
    for row in range(len(places)):
        place, limit, held = (places[row, 0], places[row, 1], places[row, 2]), limits[row], 0
        stack[0], gaps[0], depth, reach = 1, 0.0, 1, np.inf
        while depth:
            depth -= 1
            node = stack[depth]
            if gaps[depth] >= reach or earliest[node] >= limit:
                continue
            if node < leaves:  # The nearer child goes on top.
                left, right = _to_box(boxes, 2 * node, place), _to_box(boxes, 2 * node + 1, place)
                stack[depth], stack[depth + 1] = (
                    2 * node + (left < right),
                    2 * node + (left >= right),
                )
                gaps[depth], gaps[depth + 1], depth = max(left, right), min(left, right), depth + 2
                continue
            for k in range(starts[node - leaves], starts[node - leaves + 1]):
                square = _to_point(points, k, place)
                if (ranks[np.uintp(k)] < limit) & (square < reach):
                    slot, held = min(held, count - 1), min(held + 1, count)
                    while slot and apart[np.uintp(slot - 1)] > square:
                        apart[np.uintp(slot)] = apart[np.uintp(slot - 1)]
                        found[row, np.uintp(slot)] = found[row, np.uintp(slot - 1)]
                        slot -= 1
                    apart[slot], found[row, slot] = square, k
                    reach = apart[count - 1] if held == count else np.inf
    return found
