"""Readings from the EUT's samples, whether they come from a file or a live stream."""
