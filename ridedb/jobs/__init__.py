"""The jobs that belong to no one layer."""
