"""From a standard, an EUT and a rack to an ordered list of steps. Touches nothing."""
