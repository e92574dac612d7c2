"""Trusses, with their groups and communities."""
