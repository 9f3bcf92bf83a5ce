"""Laws of durations. Each family has one module here, which says all that is special to it."""

from regenpoint.model.laws.law import FAMILIES, LAW_NAMES, Law

__all__ = ["FAMILIES", "LAW_NAMES", "Law"]
