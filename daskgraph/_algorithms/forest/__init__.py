"""The spanning forest."""
