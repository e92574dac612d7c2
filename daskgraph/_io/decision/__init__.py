"""Which columns of a table hold its ids, decided from their names and their first values."""
