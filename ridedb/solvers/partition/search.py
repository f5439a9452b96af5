"""A good partition of many groups, early, and better ones after it."""

import numpy as np

from ridedb.formats.arrays import Flags, Floats, Ints
from ridedb.solvers.budget import Budget
from ridedb.solvers.partition.best import Best
from ridedb.solvers.partition.groups import TIED, Groups
from ridedb.solvers.partition.loops import best_columns, cheapest_shares, pulls, reduced_costs
from ridedb.solvers.partition.relaxation import Relaxation

# These were tuned on taxi rides in Manhattan.
_WEIGHT_OF_SHARE = 0.15
_CLOSENESS = 1e-4
_POOL_EACH = (30, 300)
_POOL = 1_000_000
_FIXED_SHARE = 0.008
_NOISE = 0.2
_NEIGHBOURHOODS = (60, 100, 170, 300)
_FAILED_PASSES = 2
# In dives, ties weigh this share of the costs.
_TIES_SHARE = 0.1


def settled(groups: Groups, budget: Budget, closeness: float) -> tuple[Relaxation, float]:
    """The relaxation, solved to within that share, and its bound."""
    shares = cheapest_shares(groups, int(groups.members.max()) + 1)
    weight = _WEIGHT_OF_SHARE * max(float(np.abs(shares).mean()), TIED)
    relaxed = Relaxation(groups, shares, np.zeros(len(groups.costs)), weight)
    return relaxed, relaxed.settle(closeness, budget)


class Search:
    """Making one prices the groups and dives once."""

    def __init__(self, best: Best) -> None:
        self._best, self._count = best, len(best.alone)
        self._random = np.random.default_rng(0)
        guide, bound = settled(best.groups, best.budget, _CLOSENESS)
        self.duals = guide.duals
        best.prove(bound)
        if best.ties is not None:
            scales = [np.abs(each).mean() for each in (best.groups.costs, best.ties)]
            ties = best.ties * (_TIES_SHARE * scales[0] / max(scales[1], TIED))
            tied = best.groups._replace(costs=best.groups.costs + ties)
            guide, _ = settled(tied, best.budget, _CLOSENESS)

        each = int(np.clip(_POOL // self._count, *_POOL_EACH))
        is_pooled = best_columns(guide.groups, guide.duals, each)[0] | (guide.fractions > 0)
        is_pooled[best.alone] = True
        self._guide, self._pooled = guide, np.flatnonzero(is_pooled)
        self._pool = guide.only(self._pooled)
        used = np.flatnonzero(guide.fractions > 0.01)
        self._links = guide.groups.take(used)._replace(costs=guide.fractions[used])
        if not best.is_done and (dived := self._pool.dive(_FIXED_SHARE, best.budget)) is not None:
            best.offer(self._pooled[dived])

    def open_groups(self) -> Ints:
        """Those that a partition as cheap as the best could use."""
        best, duals = self._best, self.duals
        reduced = reduced_costs(best.groups, duals)
        bound = float(duals.sum() + reduced[reduced < 0].sum())
        best.prove(bound)
        return np.flatnonzero(reduced <= best.cost - bound + TIED + 1e-9 * abs(bound))

    def improve_everywhere(self) -> bool:
        """Try ever larger neighbourhoods, each size until it keeps failing. True if any helped."""
        has_improved = False
        for size in _NEIGHBOURHOODS:
            failures = 0
            while failures * size < _FAILED_PASSES * self._count and self._goes_on():
                is_better = self._improve(size)
                failures, has_improved = 0 if is_better else failures + 1, has_improved or is_better
        return has_improved

    def improve_nearby(self, passes: float) -> None:
        for _ in range(round(passes * self._count / _NEIGHBOURHOODS[0])):
            if self._goes_on():
                self._improve(_NEIGHBOURHOODS[0])

    def _goes_on(self) -> bool:
        return bool(self._best.budget.left_s) and not self._best.is_done

    def _improve(self, size: int) -> bool:
        """Free some groups that lie close together, and dive for better ones."""
        best = self._best
        chosen = self._guide.groups.take(best.chosen)
        is_opened, is_free = self._neighbourhood(chosen, size)
        found, part = self._pool.within(is_free)
        part.price(rounds=2)
        part.price(rounds=2)
        noise = 1 + _NOISE * self._random.random(len(found))
        dived = part.dive(_FIXED_SHARE, best.budget, noise, beat=chosen.costs[is_opened].sum())
        if dived is None:
            return False
        return best.offer(np.concatenate([best.chosen[~is_opened], self._pooled[found[dived]]]))

    def _neighbourhood(self, chosen: Groups, size: int) -> tuple[Flags, Flags]:
        """Marks chosen groups and their members: a dear one, and those that the fractions link."""
        count = len(chosen.costs)
        owner = np.empty(self._count, np.int64)
        owner[chosen.members] = np.repeat(np.arange(count), chosen.sizes)
        odds: Floats = np.maximum(reduced_costs(chosen, self._guide.duals), 0) + TIED
        is_opened = np.zeros(count, np.bool_)
        is_opened[self._random.choice(count, p=odds / odds.sum())] = True
        while (is_free := is_opened[owner]).sum() < min(size, self._count):
            pull = (pulls(self._links, is_free, owner, count) + TIED) * ~is_opened
            pull *= self._random.random(count)
            more = min(count, max(2, int(is_opened.sum()) // 3))
            is_opened[np.argpartition(-pull, more - 1)[:more]] = True
        return is_opened, is_free
