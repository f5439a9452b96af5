"""Connections, the embedded cluster and the schema."""
