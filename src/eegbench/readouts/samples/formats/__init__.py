"""Readers for what an EUT exports."""
