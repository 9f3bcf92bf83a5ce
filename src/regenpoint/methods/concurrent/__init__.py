"""What the semi-Markov and the numerical method share: several general activities at once.

Both watch the process at the instants when the set of running clocks changes. The stretch between
two such instants is a *race*. A clock that carries its progress into a race is *aged*. If no clock
ever is, the instants are regeneration points and the result is exact. Otherwise the ages are
supplementary variables, which the numerical method discretises.
"""
