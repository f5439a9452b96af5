"""Filling the taxis of one pool, all of which start at one place and time."""
