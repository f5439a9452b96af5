"""Filling the taxis of one pool, all of which start at one place and time.

    min  sum(x[r]), then sum(delay[r] * x[r])   such that   each trip is on one route r

Routes come from a labelling algorithm over drop-off points with deadlines. For pairs this is a
maximum matching (Lin, Sasidharan, Ma and Wolfson, 2016), and for more, set partitioning.
"""
