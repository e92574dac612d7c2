"""Steps, messages and the loop that repeats them. Nothing here knows of any algorithm."""
