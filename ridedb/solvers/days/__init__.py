"""Pairing trips across whole days while choosing a place for each activity.

    max  sum(y[p])                     the pairs; or the least distance
         sum(x[c] for c of t) == 1     one candidate c for each trip t
         x into s == x out of s        the day joins up at each site s
         sum(y[p] for p with c) <= x[c]

A pair is two candidates that keep their time windows in one car. The model is that of Wang,
Kutadinata and Winter (2016), tightened with Edmonds's (1965) odd-set inequalities.
"""
