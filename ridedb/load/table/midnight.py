"""Times of day that follow each other, and which of them have passed midnight."""

import numpy as np

from ridedb.formats.arrays import Flags, Floats, Ints
from ridedb.load.table.clock_texts import DAY_S

# 11:50 to 1:10 on a clock of twelve hours, or two times that are swapped, leave a longer gap.
LONGEST_GAP_S = 12 * 3600


def days_to_add(local_s: Floats, is_loose: Flags, chain: Ints, longest_s: Floats) -> Floats:
    """1, 0 or -1 for each of these times, which are in order within each number of `chain`.

    Only a time that `is_loose` has no date of its own, and can be moved. It is moved if it would
    run backwards, and then comes within `longest_s` of the other.
    """
    added = np.zeros(len(local_s))

    def is_overnight(later: Ints) -> Flags:
        gap_s = local_s[later] - local_s[later - 1] + (added[later] - added[later - 1] + 1) * DAY_S
        is_near: Flags = (gap_s >= 0) & (gap_s < longest_s[later])
        is_chained: Flags = chain[later] == chain[later - 1]
        return is_near & is_chained

    all_later = later = np.arange(1, len(local_s))
    while later.size:
        moved = later[is_loose[later] & (added[later] == 0) & is_overnight(later)]
        added[moved] = 1
        later = moved[moved + 1 < len(local_s)] + 1
    is_eve = is_loose[:-1] & ~is_loose[1:] & (added[:-1] == 0) & is_overnight(all_later)
    added[:-1][is_eve] = -1
    return added
