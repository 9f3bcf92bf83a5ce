"""Laplace transforms and their inversion."""
