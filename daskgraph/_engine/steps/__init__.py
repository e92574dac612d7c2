"""The client's side of a run: it turns steps into delayed graphs, and keeps their record."""
