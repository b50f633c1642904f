"""The average of several methods. It lies above `methods/`, since it cross-validates them."""
