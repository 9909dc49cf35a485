"""A pen recorder, and the eye and ruler that read its chart."""
