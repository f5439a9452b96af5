"""The forms in which data is handed on: arrays, JSON and whole files."""
