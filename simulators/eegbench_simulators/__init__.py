"""Simulated instruments, switch box, EUTs and operator."""
