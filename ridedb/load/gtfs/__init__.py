"""GTFS Schedule feeds: stops, calendars, trips with their calls, and transfers."""
