"""Comparing the settings of a sweep, whose runs are paired by sample."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import Any, NamedTuple

from ridedb.results.matcher import Matcher

# Gains that differ by less than this share of their size differ by rounding.
_ROUNDING = 1e-9


class Trials(NamedTuple):
    """One setting, and the summary of its run on each sample."""

    setting: dict[str, str]
    summaries: list[dict[str, Any]]

    def figures(self, name: str) -> list[float | None]:
        found = (summary.get(name) for summary in self.summaries)
        return [float(each) if isinstance(each, int | float) else None for each in found]

    def is_like(self, other: "Trials", but_for: Collection[str]) -> bool:
        return all(
            value == other.setting[name]
            for name, value in self.setting.items()
            if name not in but_for
        )


@dataclass(frozen=True)
class Result:
    """A row of ridedb.sweep_results. A run that lacks the figure is left out of the statistics."""

    setting: dict[str, str]
    runs: list[int]
    figures: list[float | None]
    proven: int
    mean: float | None
    deviation: float | None
    difference: float | None
    t: float | None
    p: float | None
    ratio_to_optimum: float | None


def compare(matcher: Matcher, figure: str, everything: Sequence[Trials]) -> list[Result]:
    varied = list(everything[0].setting)
    methods = [name for name in varied if name in matcher.method_options]
    results = []
    for trials in everything:
        figures = trials.figures(figure)
        known = [each for each in figures if each is not None]
        first = next(each for each in everything if each.is_like(trials, varied[:1]))
        rivals = [each for each in everything if methods and each.is_like(trials, methods)]
        results.append(
            Result(
                trials.setting,
                [summary["run"] for summary in trials.summaries],
                figures,
                sum(summary["optimal"] for summary in trials.summaries),
                fmean(known) if known else None,
                stdev(known) if len(known) > 1 else None,
                *_paired([] if first is trials else figures, first.figures(figure)),
                _ratio_to_optimum(trials, rivals, matcher.sweep_figure),
            )
        )
    return results


def _paired(
    figures: list[float | None], baseline: list[float | None]
) -> tuple[float | None, float | None, float | None]:
    """The mean difference, t and p."""
    pairs = [
        (a, b) for a, b in zip(figures, baseline, strict=False) if not (a is None or b is None)
    ]
    if not pairs:
        return None, None, None
    gains = [a - b for a, b in pairs]
    if max(gains) - min(gains) <= _ROUNDING * max(abs(each) for pair in pairs for each in pair):
        return fmean(gains), None, None
    from scipy.stats import ttest_rel  # slow to import

    test = ttest_rel([a for a, _ in pairs], [b for _, b in pairs])
    return fmean(gains), float(test.statistic), float(test.pvalue)


def _ratio_to_optimum(trials: Trials, rivals: list[Trials], figure: str) -> float | None:
    """The mean over the samples, provided that some method proved an optimum for every one."""
    ratios = []
    for sample, own in enumerate(trials.figures(figure)):
        proven = (each for each in rivals if each.summaries[sample]["optimal"])
        best = next((each.figures(figure)[sample] for each in proven), None)
        if own is None or best is None or (best == 0 and own != 0):
            return None
        ratios.append(own / best if best else 1.0)
    return fmean(ratios)
