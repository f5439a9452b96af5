"""People who drive, meet and go on in one car: Steiner trees under a limit on each detour.

    min  sum(length[p] * x[p])   such that   sum(x[p] for p holding i) == 1 for each person i

A party p is a tree of drives from its people's origins to a place, in which nobody travels further
than their limit (Nguyen's thesis). Parties are too many to list, so they come by column generation.
Pricing is Dreyfus and Wagner's (1971) programme, with label dominance on cost and slack.
"""
