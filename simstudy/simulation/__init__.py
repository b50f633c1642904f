"""Sources of truth, and the designs that sample them."""
