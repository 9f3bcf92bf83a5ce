"""Turns a plant into a process, by following its rules through every fork."""

from regenpoint.plant.lister.build import compile_plant, why_no_states

__all__ = ["compile_plant", "why_no_states"]
