"""Find shared rides on real streets and timetables, and leave them in PostGIS."""
