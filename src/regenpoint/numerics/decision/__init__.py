"""Decision diagrams: building them, the probabilities that they give, and minimal cut sets."""
