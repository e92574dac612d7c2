"""Which files belong to a table. docs/places.md has the rules."""
