"""From a table or arrays to a fitted model."""
