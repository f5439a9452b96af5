import pytest

from tests.support.town import Town

STREETS = """
    H---------A---------B---------C
    |         |
    |         |
    |         |
    D---------E
"""


@pytest.fixture(scope="module")
def shared(server, tmp_path_factory):
    """One town for a module's tests, each of which has a service of its own."""
    with server.database() as database:
        town = Town(database, tmp_path_factory.mktemp("town"))
        town.draw(STREETS)
        yield town
