"""Stringing rides into the fewest vehicles, and then the least empty time.

That is a path cover (Vazifeh, Santi, Resta, Strogatz and Ratti, 2018): a matching of rides' ends to
later rides' starts, with the most links and then the cheapest. The network simplex method finds it,
and prices every possible link without ever listing them.
"""
