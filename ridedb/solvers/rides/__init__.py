"""Rides for trips between any two points: listing them, and choosing among them."""
