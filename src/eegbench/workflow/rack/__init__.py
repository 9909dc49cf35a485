"""Testing a rack without an EUT, and writing signal files for its generator."""
