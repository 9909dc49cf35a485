"""Instruments that speak their real protocols, quirks included."""
