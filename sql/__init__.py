"""Functions and views, a folder per subject.

The shared folders are applied in this order, then every other folder by name. Within a folder
files go by name, so a number in front shows what builds on what.
"""

SHARED_FOLDERS = ("streets", "routing", "places", "demand", "inputs", "feeds", "results")
