"""What both sources of streets share: the graph, its stop nodes and storing it."""
