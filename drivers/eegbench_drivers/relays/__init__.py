"""Relay boards and switch units."""
