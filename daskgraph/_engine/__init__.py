"""Partitions, messages and rounds. The only code that schedules work; it knows no algorithm."""
