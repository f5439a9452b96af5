"""Alembic revisions: tables, indexes and constraints. Functions and views are in sql/."""
