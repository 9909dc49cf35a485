"""The sources of readings: samples, pictures and typed values."""
