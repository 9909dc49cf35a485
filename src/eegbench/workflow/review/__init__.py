"""What is done with a finished run: finding, auditing, amending, approving and exporting it."""
