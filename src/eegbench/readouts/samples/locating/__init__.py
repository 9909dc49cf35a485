"""Finding each step of a run in a recording."""
