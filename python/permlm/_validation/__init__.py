"""The fast tests against the reference, on the same draws."""
