"""Markov chains over time: state probabilities and accumulated rewards."""
