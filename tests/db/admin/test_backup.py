import pytest

from tests.support.schemas import contents, definition, execute, install_first_revision, need_client
from tests.support.town import Town

ODD_ROWS = r"""
    INSERT INTO ridedb.activities (activity, category) VALUES (E'tab\tü\n\\.', '\.'), ('gone', 'x');
    DELETE FROM ridedb.activities WHERE activity = 'gone';
    INSERT INTO ridedb_internal.sets (name, kind, source, max_snap_m)
    VALUES ('s', 'schedules', '', 1);
    INSERT INTO ridedb_internal.stays (set_id, person, seq, activity, node, snap_m, geom)
    VALUES (1, 'ann', 0, 'home', 1, 0.1, ST_Point(8.4, 49.5, 4326))
"""
NEXT_ID = "INSERT INTO ridedb.activities (activity, category) VALUES ('a', 'b') RETURNING id"


@pytest.fixture
def saved(town, tmp_path):
    need_client("pg_dump", town.database)
    town.execute(ODD_ROWS)
    return town.run(f"db backup {tmp_path}/saved.dump")["files"][0]


def test_a_restore_asks_brings_back_every_row_and_counter_and_keeps_views(town, saved):
    before = contents(town.database)
    next_id = town.sql(NEXT_ID)
    town.execute("DELETE FROM ridedb_internal.sets; CREATE VIEW mine AS TABLE ridedb.sets")

    assert "--yes" in town.error(f"db restore {saved}")
    assert town.sql("TABLE mine") == []
    town.run(f"db restore {saved} --yes")
    assert contents(town.database) == before
    assert [row["name"] for row in town.sql("TABLE mine")] == ["s"]
    assert town.sql(NEXT_ID) == next_id


def test_a_file_that_is_cut_short_or_no_backup_changes_nothing(town, saved, tmp_path):
    town.sql(NEXT_ID)
    before = contents(town.database)
    whole = (tmp_path / "saved.dump").read_bytes()

    for content in (whole[:-60], whole[:500], b"DROP TABLE ridedb.activities;", b""):
        (tmp_path / "bad.dump").write_bytes(content)
        assert "cannot be restored" in town.error(f"db restore {tmp_path}/bad.dump --yes")
    assert "No such file" in town.error(f"db restore {tmp_path}/missing.dump --yes")
    assert contents(town.database) == before
    assert town.sql(NEXT_ID.replace("'b'", "'c'"))[0]["id"] > len(before["activities"])


def test_a_backup_asks_before_overwriting_and_needs_a_place_to_write(town, saved, tmp_path):
    assert "--yes" in town.error(f"db backup {saved}")
    assert "Cannot write" in town.error(f"db backup {tmp_path}/no/saved.dump")
    assert "not an ordinary file" in town.error(f"db backup {tmp_path}")


def test_an_older_backup_is_upgraded_and_a_newer_one_refused(server, town, saved, tmp_path):
    fresh = definition(town.database)
    with server.database(with_schema=False) as database:
        old = Town(database, tmp_path)
        assert "nothing" in old.error(f"db backup {tmp_path}/old.dump")
        install_first_revision(database)
        execute(database, "DELETE FROM ridedb.activities WHERE activity <> 'work'")
        old.run(f"db backup {tmp_path}/old.dump")
        old.run(f"db restore {saved} --yes")
        assert contents(database) == contents(town.database)
        execute(database, "UPDATE ridedb_internal.installation SET version = '999.0'")
        old.run(f"db backup {tmp_path}/new.dump")

    assert "newer ridedb" in town.error(f"db restore {tmp_path}/new.dump --yes")
    town.run(f"db restore {tmp_path}/old.dump --yes")
    assert definition(town.database) == fresh
    assert town.sql("SELECT activity FROM ridedb.activities") == [{"activity": "work"}]


def test_a_users_foreign_key_is_named_with_a_remedy_that_works(town, saved):
    town.execute("CREATE TABLE notes (run int CONSTRAINT noted REFERENCES ridedb.runs)")

    said = town.error(f"db restore {saved} --yes")

    assert "noted of your table public.notes refers to ridedb.runs" in said
    town.execute(said[said.index("ALTER TABLE") :])
    town.run(f"db restore {saved} --yes")
