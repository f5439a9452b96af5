"""How large a file may be. Each is checked before the memory for it is taken."""

from ridedb.messages.errors import RidedbError

FILE_BYTES = 4 * 2**30
UNPACKED_BYTES = 4 * 2**30
# Workbooks, GeoJSON and GraphML are held in memory whole, at several times their size.
IN_MEMORY_BYTES = 2**30
SHEET_CELLS = 25_000_000
ROWS = 30_000_000
DEPARTURES = 5_000_000  # from a feed's frequencies
COUNTED_TRIPS = 5_000_000  # from the counts of an origin-destination table
COLUMNS = 20_000
NESTING = 64  # levels of a shape, of JSON or of XML
FIELD_CHARACTERS = 2**20
LINE_CHARACTERS = 4 * 2**20
# Ids and names are indexed, and an index entry holds about 2,700 bytes.
TEXT_BYTES = 1000

# Real tables pack to between a third and a fiftieth of their size.
PACKING_RATIO = 200
ANY_RATIO_BYTES = 64 * 2**20


def exceeded(name: str, what: str) -> RidedbError:
    return RidedbError(
        f"{name} is past a limit: {what}.",
        "Check that it is the right file, or cut it down to the rows and columns that you need.",
    )


def check_unpacked(name: str, size: int, packed_size: int, most: int | None = None) -> None:
    most = most or UNPACKED_BYTES
    if size > most:
        raise exceeded(name, f"it unpacks to more than {most // 2**20:,} MB")
    if size > max(ANY_RATIO_BYTES, PACKING_RATIO * packed_size):
        raise exceeded(name, f"it unpacks to more than {PACKING_RATIO} times its size")


def check_rows(name: str, rows: int) -> None:
    if rows > ROWS:
        raise exceeded(name, f"it has more than {ROWS:,} rows")


def check_columns(name: str, columns: int) -> None:
    if columns > COLUMNS:
        raise exceeded(name, f"it has over {COLUMNS:,} columns")


def nested_too_deep(name: str) -> RidedbError:
    return RidedbError(
        f"{name} is past a limit: it is nested more than {NESTING} levels deep.",
        "Check that it is the right file, and save its shapes without collections in collections.",
    )


def check_nesting(name: str, depth: int) -> None:
    if depth > NESTING:
        raise nested_too_deep(name)
