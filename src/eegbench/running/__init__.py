"""The engine, and its dialogue with the operator."""
