"""The vocabulary in which a standard is written: steps, readings and checks."""
