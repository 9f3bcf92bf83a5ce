"""Random numbers with no global state.

The generator is SplitMix64 (Steele, Lea and Flood, 2014): a counter, scrambled. Any word is a
seed, so a stream for each purpose, and for each single duration, costs one scramble. Two models
that differ a little then use the same numbers for the same things.
"""

from typing import Any

import numpy as np

from regenpoint.numerics.compiled import helper

STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_12, _27, _30, _31 = (np.uint64(bits) for bits in (12, 27, 30, 31))


@helper
def scramble(word: Any) -> Any:
    word = (word ^ (word >> _30)) * _FIRST
    word = (word ^ (word >> _27)) * _SECOND
    return word ^ (word >> _31)


@helper
def substream(word: Any, number: Any) -> Any:
    """The seed of an independent stream, one for each number."""
    return scramble(np.uint64(word) + np.uint64(number) * _SECOND)


@helper
def uniform(word: Any) -> Any:
    """The number, strictly between 0 and 1, at this position of a stream."""
    return (np.int64(scramble(word) >> _12) + 0.5) * 2.0**-52
