"""Verify electroencephalographs on a real or simulated bench."""
