"""The protocol that every method follows, and one file for each method."""
