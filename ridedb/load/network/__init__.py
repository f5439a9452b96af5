"""The user's own network: two tables, perhaps as a program publishes them, GraphML or MATSim."""
