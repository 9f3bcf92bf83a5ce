"""Builds large plants with each state packed in one integer, and no Python object for any."""

from regenpoint.plant.packed.builder import packed_process

__all__ = ["packed_process"]
