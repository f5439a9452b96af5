"""`match trips` on made-up staff lists in Newport: free carpools, and fixed groups."""

SHOWN = ["trips", "driven_hours", "avoided_km", "people_without_ride", "optimal", "gap"]


def benchmark(bench):
    bench.run("load osm $D/newport/newport.osm.pbf")
    for name, staff in (("office", "--people 80"), ("plant", "--people 2000 --shifts 3")):
        bench.run(f"generate commutes --name {name} {staff} --week 2026-03-09")
        bench.measure(f"match trips {name}", SHOWN)
        bench.measure(f"match trips {name} --fixed-groups 4", [*SHOWN, "fixed_groups_cost_share"])
        bench.measure("verify", ["violations"])
