"""For checks.py: the stored suggestions have the scores and the order that their features give."""

from collections.abc import Iterator

import numpy as np

from ridedb.formats.arrays import Columns, Flags, Floats, Ints, Objects
from ridedb.matchers.offers.parameters import Parameters
from ridedb.results.verify import Violation

_FEATURES = ("delay_s", "walk_m", "duration_s", "ride_m")
# A feature whose values lie this close together counts for nothing.
_LEAST_RANGE = 0.001
_ROUNDING = 1e-6


def rank_violations(parameters: Parameters, suggestions: Columns) -> Iterator[Violation]:
    """`suggestions` are in the order of trip and rank."""
    trips = suggestions["trip"]
    starts = np.flatnonzero(np.append(len(trips) > 0, trips[1:] != trips[:-1]))
    sizes = np.diff(starts, append=len(trips))
    features = np.column_stack([suggestions[name] for name in _FEATURES])
    offers, places = (_numbered(suggestions[name]) for name in ("offer", "place"))
    weights, top = np.array(parameters.weights), parameters.top
    # Lists of one length are checked together, a row each.
    for size in np.unique(sizes).tolist():
        rows = starts[sizes == size, None] + np.arange(size)
        scores = suggestions["score"][rows]
        options = np.sort(offers[rows] * len(trips) + places[rows])
        fit = _are_exact if size < top else _are_possible
        for rule, holds, detail in (
            (
                "rank",
                (suggestions["rank"][rows] == np.arange(1, size + 1)).all(axis=1) & (size <= top),
                f"Its suggestions are not ranked 1, 2, 3 up to at most {top}.",
            ),
            ("rank", np.diff(options).all(axis=1), "It has a suggestion twice."),
            (
                "rank",
                _are_in_rounds(offers[rows], scores),
                "Its suggestions do not go by score, with each offer's best before any second.",
            ),
            (
                "score",
                fit(features[rows], scores, weights),
                "Its scores are not those that its features and the weights give.",
            ),
        ):
            for trip in trips[rows[~holds, 0]]:
                yield Violation(rule, f"trip {trip}", detail)


def _numbered(ids: Objects) -> Ints:
    """Numbers in the order of the ids' characters. A missing id comes first."""
    numbers = {each: n for n, each in enumerate(sorted(set(ids), key=lambda each: each or ""))}
    return np.fromiter(map(numbers.get, ids), np.int64, len(ids))


def _are_in_rounds(offers: Ints, scores: Floats) -> Flags:
    """Whether each row goes by an offer's turn, then by score, then by offer."""
    position = np.arange(offers.shape[1])
    by_offer = np.argsort(offers, kind="stable")
    is_first = np.diff(np.take_along_axis(offers, by_offer, 1), prepend=-1) > 0
    turns = np.empty_like(offers)
    np.put_along_axis(turns, by_offer, position - np.maximum.accumulate(position * is_first, 1), 1)
    rises = np.diff(np.take_along_axis(scores, by_offer, 1), prepend=0) > _ROUNDING
    is_sorted = np.lexsort((offers, -scores, turns)) == position
    return np.asarray((is_sorted & (is_first | ~rises)).all(axis=1))


def _rescaled(features: Floats) -> Floats:
    ranges = np.ptp(features, axis=1, keepdims=True)
    return np.asarray((features - features.min(axis=1, keepdims=True)) / ranges.clip(_LEAST_RANGE))


def _are_exact(features: Floats, scores: Floats, weights: Floats) -> Flags:
    """A list shorter than --top holds all of the request's options, so its scores follow."""
    counts = np.ptp(features, axis=1, keepdims=True) > _LEAST_RANGE
    due = 1 - (_rescaled(features) * counts) @ weights
    return np.asarray((abs(scores - due) <= _ROUNDING).all(axis=1))


def _are_possible(features: Floats, scores: Floats, weights: Floats) -> Flags:
    """Options that were not stored may widen each feature's range, but no more than that.

    So the scores are still a linear function of the weighted features, and from one suggestion to
    the next a score changes by no more than the stored ranges would make it.
    """
    costs = _rescaled(features) * weights
    steps, gains = np.diff(costs, axis=1), np.diff(scores)
    most, least = -steps.clip(max=0).sum(axis=2), -steps.clip(min=0).sum(axis=2)
    is_gradual = (least - _ROUNDING <= gains) & (gains <= most + _ROUNDING)
    terms = np.nan_to_num(np.concatenate([costs, np.ones_like(costs[..., :1])], axis=2))
    fitted = terms @ (np.linalg.pinv(terms, 1e-8) @ scores[..., None])
    is_linear = (abs(fitted[..., 0] - scores) <= _ROUNDING) & (scores >= 0) & (scores <= 1)
    return np.asarray(is_gradual.all(axis=1) & is_linear.all(axis=1))
