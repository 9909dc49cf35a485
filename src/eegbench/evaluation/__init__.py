"""From evidence to results and a verdict."""
