"""Pairing trips across whole days while choosing a place for each activity."""
