"""The derivatives of the terms: exact, by finite differences, or from simulation."""
