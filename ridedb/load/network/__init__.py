"""The user's own network, from two tables or a GraphML file."""
