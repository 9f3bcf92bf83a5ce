"""Lists the states of any plant by following its rules from the initial state."""
