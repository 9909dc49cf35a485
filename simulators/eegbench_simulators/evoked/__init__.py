"""What the simulated analyser and its operator do for R 50.2.087."""
