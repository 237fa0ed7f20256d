"""Serial correlation: tests for it, and what it does to least squares."""
