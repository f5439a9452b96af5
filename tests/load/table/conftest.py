import pytest

from ridedb.load.options import DemandOptions
from ridedb.load.table import Layout, read_table

TRIPS = Layout(needs=("id",), may_have=("name", "lon", "lat", "depart", "arrive", "weight"))


@pytest.fixture
def read(tmp_path):
    """Read text, bytes or a file as a table that needs nothing but an id."""

    def read(content, name="trips.csv", layout=TRIPS, **options):
        path = tmp_path / name
        if isinstance(content, str | bytes):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, layout, DemandOptions(**options))

    return read
