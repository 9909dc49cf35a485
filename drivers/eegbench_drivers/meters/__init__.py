"""Reference voltmeters."""
