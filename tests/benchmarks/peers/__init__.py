"""The other programs, each with its best settings. Every function here gives a Timing."""
