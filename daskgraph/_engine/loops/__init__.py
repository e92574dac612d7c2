"""Iteration: repeating steps, saving checkpoints, and finishing in one task."""
