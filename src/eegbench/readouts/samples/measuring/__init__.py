"""Estimators: from samples to a reading, with no knowledge of the expected value."""
