from tests.matchers.groups.shoppers import fork, people, places


def miss(town, options="", asked="A"):
    town.run(f"match groups people {options}")
    return town.run(f"explain {asked}")["near_miss"]


def limits(found):
    return {(limit["option"], limit["own_row"]): limit["value"] for limit in found["limits"]}


def test_all_limits_in_the_way_are_named(town):
    fork(town, A={"depart": "8:00", "party": 4}, B={"depart": "8:20", "max_detour": "10%"})

    assert limits(miss(town, "--max-detour 20%")) == {
        ("max_detour", None): "28.6%",
        ("max_detour", "B"): "28.6%",
        ("max_shift", None): "20min",
        ("seats", None): "5",
    }


def test_what_no_limit_can_mend_is_said(town):
    fork(town)
    places(town, "M", "zoo")

    assert "--method solo" in miss(town, "--method solo")["why"]
    assert "same nearest place" in miss(town, "--method nearest-place")["why"]
    people(town, "A", "B", ("C", "M", {"activity": "zoo"}))
    assert "same activity" in miss(town, asked="A --with C")["why"]
    assert "no trip 'Z'" in town.run("explain A --with Z")["near_miss"]["why"]
