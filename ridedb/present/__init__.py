"""A run as files for people: exports, a QGIS project and the report."""
