"""Graphs from files and memory, and tables to files."""
