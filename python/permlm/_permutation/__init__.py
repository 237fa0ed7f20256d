"""The permutation tests: each describes its job, and the core runs it."""
