"""From blocks of raw edges to a numbered, simple, balanced graph."""
