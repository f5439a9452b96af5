"""Exact hub labels for a directed graph with whole, non-negative weights.

    distance(s, t) = min(out[s][h] + in[t][h]) over the hubs h in both labels

They follow from a contraction order (Geisberger, Sanders, Schultes and Delling, 2008): the hubs of
a vertex are those that outrank every other vertex on the best paths to them (Abraham, Delling,
Goldberg and Werneck, 2012).
"""
