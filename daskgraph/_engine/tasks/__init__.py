"""What one task does: it reads inboxes, calls a step's function and packs outboxes."""
