import json
import shlex
from statistics import fmean
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

import ridedb
from ridedb.cli.command import group
from ridedb.cli.sweep import add_command
from ridedb.matchers import MATCHERS
from ridedb.results.job import make_plan, open_job, store_run
from ridedb.results.plan import Plan
from tests.matchers.schedules.diaries import load_days, two_shoppers
from tests.support.matchers import Bare

ODD = "</script> 'a' \"b\" & 100% 🚗 مرحبا"


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def count(town, table):
    return town.sql(f"SELECT count(*) FROM ridedb.{table}")[0]["count"]


def test_every_value_sees_the_same_samples_and_the_figures_are_those_of_its_runs(town):
    town.draw("A---------B---------C")
    load_days(town, **{f"p{n}": f"home@A >7:00, 8:0{n}> work@C" for n in range(8)})

    done = town.run(
        "sweep schedules days --vary max-detour=0%,40% --samples 3 --sample-size 4 --seed 5"
    )

    runs = {
        run["id"]: run
        for run in town.sql(
            "SELECT runs.id, parameters, summary, array_agg(person ORDER BY person) AS people"
            " FROM ridedb.runs JOIN ridedb.matches ON run_id = runs.id GROUP BY runs.id"
        )
    }
    strict, loose = ([runs[run] for run in result["runs"]] for result in done["results"])
    assert [run["people"] for run in strict] == [run["people"] for run in loose]
    assert len({tuple(run["people"]) for run in loose}) == 3
    assert [(run["parameters"]["seed"], len(run["people"])) for run in loose] == [
        ("5", 4),
        ("6", 4),
        ("7", 4),
    ]
    pairs = [run["summary"]["pairs"] for run in loose]
    assert [result["mean"] for result in done["results"]] == [0, fmean(pairs)]
    assert done["results"][1]["difference"] == fmean(pairs) > 0
    stored = town.sql("SELECT * FROM ridedb.sweep_results ORDER BY id")
    assert [{k: row[k] for k in done["results"][0]} for row in stored] == done["results"]
    assert town.run("verify")["violations"] == 0

    town.run("match schedules days")
    assert "The latest are 1" in town.error("delete sweep 2 --yes")
    town.run("delete sweep last --yes")
    assert (count(town, "runs"), count(town, "sweep_results")) == (1, 0)


def test_the_chart_shows_the_figures_and_replaces_no_file_unasked(town, tmp_path):
    two_shoppers(town)
    town.execute("UPDATE ridedb_internal.sets SET name = %s", ODD)
    line = f"sweep schedules {shlex.quote(ODD)} --vary alternatives=none,all --figure saved_km"
    (tmp_path / "sweep.svg").write_text("mine")

    printed = town.invoke(line).stdout

    assert printed.splitlines()[5].split() == ["all", "2", "2", "yes", "2"]
    assert printed.splitlines()[1].startswith("Left out: empty driving between rides;")
    chart = ElementTree.parse(tmp_path / "sweep-2.svg")
    texts = {text.text: text for text in chart.findall(".//{*}text")}
    assert f"Sweep 1: schedules on {ODD}" in texts
    dots = {dot[0].text: dot for dot in chart.findall(".//{*}circle[{*}title]")}
    for label, value, tick in (("none: 0", "none", "0"), ("all: 2", "all", "2")):
        assert dots[label].get("cx") == texts[value].get("x")
        assert float(dots[label].get("cy")) == pytest.approx(float(texts[tick].get("y")), abs=5)
    assert town.invoke(f"{line} --chart sweep.svg", typed="n\n").exit_code == 1
    assert (tmp_path / "sweep.svg").read_text() == "mine"
    town.run(f"{line} --chart sweep.svg --yes")
    assert (tmp_path / "sweep.svg").read_text().startswith("<?xml")


def test_a_sweep_that_fails_leaves_nothing(town, tmp_path):
    two_shoppers(town)
    line = "sweep schedules days --vary alternatives=none"
    town.execute("UPDATE ridedb_internal.stays SET mode = 'car'")

    assert "no place has any" in town.error(f"{line},popular")
    assert "--modes bus: No trip" in town.error(f"{line} --vary modes=car,bus")
    assert "Error: There is no set" in town.error(line.replace("days", "dais"))
    assert "Use one of: trips" in town.error(f"{line} --figure pears", exit_code=2)
    assert "Cannot write" in town.error(f"{line} --chart missing/chart.svg")
    assert "End it in .svg" in town.error(f"{line} --chart chart.png", exit_code=2)
    assert "mean the same" in town.error(f"{line} --sample 1 --sample-size 2", exit_code=2)

    assert (count(town, "runs"), count(town, "sweeps")) == (0, 0)
    assert {path.suffix for path in tmp_path.iterdir()} == {".csv"}
    done = ridedb.connect(town.database.target).sweep("schedules", "days", vary="sample-size=1,2")
    assert [result["mean"] for result in done["results"]] == [0, 2]


def test_more_runs_in_a_transaction_take_no_more_locks(town):
    two_shoppers(town)
    matcher, held = MATCHERS["schedules"], []
    with open_job(town.database, "days") as job:
        for _ in range(3):
            options = matcher.parameters()
            store_run(job, matcher, options, make_plan(job, matcher, options))
            locks = "SELECT FROM pg_locks WHERE pid = pg_backend_pid()"
            held.append(job.connection.execute(locks).rowcount)

    assert held[2] == held[1]


class Simulation(Bare):
    """Makes its own demand, and proves its plan only with --no-filter."""

    def plan(self, job, parameters):
        return Plan(
            rides=[],
            outcomes=[],
            optimal=parameters.no_filter,
            gap=None,
            own_figures={"cost": parameters.seed + (2 if parameters.no_filter else 3)},
        )


def test_a_matcher_without_a_set_takes_none_and_may_ask_for_ratios(town):
    town.draw("A---B")
    app = group("")
    add_command(app, Simulation(sweep_figure="cost", method_options=("no_filter",)))
    line = "--vary no-filter=no,yes --samples 2 --no-chart --json"

    done = CliRunner().invoke(app, [*line.split(), "--db", town.database.target])

    ratios = [result["ratio_to_optimum"] for result in json.loads(done.stdout)["results"]]
    assert ratios == [fmean([3 / 2, 4 / 3]), 1]
