"""Add a result's columns to a user's frame.

Each part of the frame sends its distinct keys to the fragments that may hold them, and is joined
to the rows that come back. So the frame stays where it is, and a common key is no hot spot.
"""
