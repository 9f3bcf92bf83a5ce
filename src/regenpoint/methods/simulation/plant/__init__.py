"""A plant simulated unit by unit, with no list of its states."""
