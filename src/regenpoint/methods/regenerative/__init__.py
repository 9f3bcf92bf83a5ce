"""The regenerative point method, from the unfolding of a process to its embedded chain."""

from regenpoint.methods.regenerative.method import refusal, solve

__all__ = ["refusal", "solve"]
