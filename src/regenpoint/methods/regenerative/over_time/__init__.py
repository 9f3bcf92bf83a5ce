"""Reliability, availability and totals over time, by Laplace inversion."""
