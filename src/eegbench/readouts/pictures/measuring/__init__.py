"""Places the pages of a chart in a run, and takes lengths from their ink as a ruler does."""
