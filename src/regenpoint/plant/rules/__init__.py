"""The rules of a plant, stated once. The simulator and the lister both run them.

Each module has the rules of one topic, and the function that fills its tables from a plant. The
rules are plain functions over tables of records (see ``records``). They run as they are on Python
objects, and Numba compiles them over arrays, so they use only numbers, loops and one another.

A driver makes one event happen (``events``) and lets the plant settle. It then reads from the
lists in ``head`` which clocks and units changed and what was counted. Where chance decides, a rule
asks ``chance``: the simulator draws there, and the lister tries every way.
"""
