"""Routes for a finite fleet: serve the most trips, and then drive least.

This is the dial-a-ride problem of Cordeau and Laporte (2003), with a choice of spots at each end of
a trip. `solve.py` plans a known set, and `dispatcher.py` answers requests as they come. Both ruin
and recreate routes by the same compiled steps.
"""
