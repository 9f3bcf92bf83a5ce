"""The Markov method, for processes in which every law is exponential."""
