"""Names for streets and places."""

from collections.abc import Iterator, Sequence
from itertools import count, product

import numpy as np

_WORDS = """
    Abbey Acorn Alder Anchor Apple Ash Badger Barley Beacon Beech Birch Bramble Brook Castle Cedar
    Chapel Cherry Clover Cooper Copper Crown Dove Elm Falcon Fern Finch Forge Fox Garden Glebe
    Granary Harvest Hawthorn Hazel Heather Heron Holly Ivy Juniper Kestrel Kiln Lantern Larch Lark
    Laurel Linden Malt Manor Maple Meadow Mill Mulberry Oak Orchard Otter Pine Poplar Priory Quarry
    Raven Robin Rose Rowan Saddler Sorrel Spring Swan Tanner Thistle Vine Walnut Weaver Willow Wren
"""


def names(patterns: Sequence[str], random: np.random.Generator) -> Iterator[str]:
    """Endless different names from patterns such as '{} Lane', numbered once the words run out."""
    choices = [pattern.format(word) for word, pattern in product(_WORDS.split(), patterns)]
    for turn in count(1):
        for index in random.permutation(len(choices)):
            yield choices[index] if turn == 1 else f"{choices[index]} {turn}"
