"""Running a matcher as a service, with PostgreSQL as the queue and the only state."""
