"""Files out: written whole, and never over a file of the user's."""
