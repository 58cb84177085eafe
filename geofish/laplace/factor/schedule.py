"""The order in which to visit a tree of fronts, with two branches side by side."""

from collections.abc import Callable, Sequence

from geofish.laplace.threads import side_by_side

WORTH_A_THREAD = 2e6
"""Mean operations per front below which threads would only queue for Python's lock."""


class Schedule:
    """Two branches that share no front, and the trunk that they join.

    The split depends on the tree alone, so results are the same on any number of cores.
    Children must come before their parents, and a root's parent is -1.
    """

    def __init__(self, parents: Sequence[int], costs: Sequence[float]) -> None:
        count = len(parents)
        self.children: list[list[int]] = [[] for _ in range(count + 1)]
        totals = [*costs, 0.0]
        for i, parent in enumerate(parents):
            self.children[parent].append(i)
            totals[parent] += totals[i]
        side: dict[int, int] = {}
        if totals[-1] > WORTH_A_THREAD * count:
            loads = [0.0, 0.0]
            for top in self._tops(totals):
                side[top] = loads.index(min(loads))
                loads[side[top]] += totals[top]
        for i in reversed(range(count)):
            if parents[i] in side:
                side[i] = side[parents[i]]
        self._branches = [[i for i in range(count) if side.get(i) == k] for k in (0, 1)]
        self._trunk = [i for i in range(count) if i not in side]
        self.aside = frozenset(self._branches[1])

    def _tops(self, totals: Sequence[float]) -> list[int]:
        """Go down from the roots until no subtree outweighs the others. The heaviest is first."""
        tops = list(self.children[-1])
        while tops:
            tops.sort(key=lambda i: -totals[i])
            if totals[tops[0]] <= 0.6 * sum(totals[i] for i in tops):
                break
            tops[:1] = self.children[tops[0]]
        return tops

    def upward(self, visit: Callable[[int], None]) -> None:
        """Visit children before parents."""
        side_by_side(visit, *self._branches)
        for i in self._trunk:
            visit(i)

    def downward(self, visit: Callable[[int], None]) -> None:
        for i in reversed(self._trunk):
            visit(i)
        side_by_side(visit, *(branch[::-1] for branch in self._branches))
