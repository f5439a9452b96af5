from tests.system.machines import PASSWORD


def test_every_command_works_for_an_ordinary_user_and_leaves_their_tables_alone(toured, servers):
    town = toured.town

    assert town.sql("SELECT rolsuper FROM pg_roles WHERE rolname = user") == [{"rolsuper": False}]
    assert "password" in town.error(f"sets --db {servers[0].url(login='analyst:wrong@')}")
    assert toured.said["verify 1"]["violations"] == 0
    assert PASSWORD not in str(toured.said)
    for name in toured.own_tables:
        assert town.sql(f"TABLE analyst.{name}") == [{"note": "mine"}]
