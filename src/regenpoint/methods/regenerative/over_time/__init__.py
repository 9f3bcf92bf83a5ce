"""Reliability, availability and totals over time, by numerical methods."""

from regenpoint.methods.regenerative.over_time.method import ROUNDING_OF_ONE, refusal, solve

__all__ = ["ROUNDING_OF_ONE", "refusal", "solve"]
