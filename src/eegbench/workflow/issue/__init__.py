"""Storing an evaluation and issuing its documents."""
