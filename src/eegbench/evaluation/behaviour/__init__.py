"""How the EUT behaved, by the run's own signals, against what was declared and asked for."""
