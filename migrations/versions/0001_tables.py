"""Every table of the first release."""

from ridedb.migrations.first import demand, feeds, meet, offers, region, results, trips

revision = "0001"
down_revision = None


def upgrade() -> None:
    for subject in (region, demand, trips, feeds, results, offers, meet):
        subject.create()
