"""What the hours of staff and of vehicles share: a shift may be one cell, and last overnight."""

from ridedb.load.table import Clock

SHIFT_SPELLINGS = "shifttimes shifthours | workinghours workhours | hours | times"
# 9:00 to 5:00 is no night shift.
LONGEST_NIGHT_SHIFT_S = 16 * 3600


def open_shifts(clock: Clock, start: str, end: str) -> None:
    """Beside a start or an end, a column `shift` only names or counts the hours."""
    table = clock.table
    if table.holds_back("shift") and (table.has(start) or table.has(end)):
        table.pass_over("shift")
    elif table.holds_back("shift"):
        table.admit("shift")
    for field in ("shift", start):
        clock.open_windows(field, start, end)
    remedy = "Write it like 9:00-17:00, or do without the column: --column shift="
    table.reject(table.filled("shift"), "shift is not two times", "shift", remedy)
