"""Closed forms by the regenerative point technique. Start at ``derivation.py``."""
