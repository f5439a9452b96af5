"""Carpools: rides whose cars stay with their owners, and groups that keep to themselves.

    min  sum(cost[r] * x[r])
         sum(x[r] for r serving t) == 1                        for each trip t
         sum(x[r] carrying t) == sum(x[r] carrying u)          where u follows t in a tour

To carry a trip is to have it as a passenger. With the first rule, the second says that exactly one
ride either carries t or serves u without carrying it. So each link of a tour is one more member to
be covered once, and the whole is still set partitioning. This is the commute trip-sharing problem
of Hasan, Van Hentenryck and Legrain (2020).
"""
