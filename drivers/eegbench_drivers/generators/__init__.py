"""Function generators."""
