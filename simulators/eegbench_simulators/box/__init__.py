"""The reference switch box: one description, and all that is derived from it."""
