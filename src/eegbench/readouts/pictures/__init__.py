"""Readings from pictures of traces: scanned paper, printed pages and screen captures."""
