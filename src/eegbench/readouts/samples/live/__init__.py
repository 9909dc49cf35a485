"""Samples taken from the EUT while it records."""
