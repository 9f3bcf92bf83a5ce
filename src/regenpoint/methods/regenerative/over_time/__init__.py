"""Reliability, availability and totals over time, by Laplace inversion."""

from regenpoint.methods.regenerative.over_time.method import refusal, solve

__all__ = ["refusal", "solve"]
