"""Rides for trips between any two points: listing them, and choosing among them.

    min  sum(cost[r] * x[r])   such that   sum(x[r] for r serving t) == 1 for each trip t

A ride is an order of pick-ups and drop-offs that keeps its trips' time windows and its seats. Rides
are enumerated over a shareability graph (Santi and others, 2014; Alonso-Mora and others, 2017), and
chosen by set partitioning: all at once, or on a rolling horizon where they are too many.
"""
