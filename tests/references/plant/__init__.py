"""A reference for plants that knows every key and shares nothing with the product.

It reads the plain dict of a plant, keeps a record for each unit, and recomputes everything after
each event. ``exact`` solves it by brute force, and ``simulated`` by a plain event simulation.
Names must be identifiers, and values plain numbers in hours.
"""

from references.plant.chain import exact
from references.plant.simulation import simulated

__all__ = ["exact", "simulated"]
