"""Turns a plant into a process, by following its rules through every fork."""

from regenpoint.plant.lister.build import compile_plant

__all__ = ["compile_plant"]
