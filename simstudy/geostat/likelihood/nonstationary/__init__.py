"""A field whose range and sill change from place to place."""
