"""Looking after a database as a whole: what the `db` commands do."""
