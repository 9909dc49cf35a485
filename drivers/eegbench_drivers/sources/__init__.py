"""Sources of the polarization voltage."""
