"""Stationary distributions of large sparse chains, accurate on rare states too."""
