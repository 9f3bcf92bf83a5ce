"""What a Markov chain does during one general duration."""
