"""Readings that a person takes and types."""
