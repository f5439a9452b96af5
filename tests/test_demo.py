from tests.matchers.schedules.diaries import two_shoppers


def test_every_run_of_the_demo_shares_and_verifies(town, monkeypatch):
    monkeypatch.chdir(town.folder)

    runs = town.run("demo")["runs"]

    fixed, flexible = (run for run in runs if run["matcher"] == "schedules")
    assert 0 < fixed["pairs"] < flexible["pairs"]
    for run in runs:
        assert run["shared_trips"] > 0
        verdict = town.run(f"verify {run['run']}")
        assert (verdict["details"], verdict["unchecked"]) == ([], None)


def test_the_demo_asks_before_it_deletes_a_users_data(town):
    two_shoppers(town)

    assert "holds data of yours" in town.error("demo")
    assert len(town.run("sets")) == 1
