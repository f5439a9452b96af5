def test_openstreetmap_is_credited_for_its_streets_and_not_for_a_made_up_town(town, monkeypatch):
    monkeypatch.chdir(town.folder)
    town.run("generate town made-up.osm --size 2km")
    made_up = (town.folder / "made-up.osm").read_text(encoding="utf-8")
    real = made_up.replace('generator="ridedb generate town"', 'generator="osmium"')
    (town.folder / "real.osm").write_text(real, encoding="utf-8")

    def credits(run):
        for line in ("report run.html", "qgis run.qgs", "export run.geojson", "export run.gpkg"):
            town.run(f"{line} --run {run} --yes")
        return [b"OpenStreetMap contributors" in p.read_bytes() for p in town.folder.glob("run.*")]

    town.run("load osm real.osm")
    town.run("generate schedules --people 3")
    town.run("match schedules days --alternatives none")
    town.run("load osm made-up.osm --replace")
    town.run("match schedules days --alternatives none")

    assert credits(run=1) == [True] * 4
    assert credits(run=2) == [False] * 4
    town.run("delete set days --yes")
    credits(run=1)
    for name in ("run.html", "run.qgs"):
        assert "generated, not observed" in (town.folder / name).read_text(encoding="utf-8")
