"""Survey files in, maps and tables out."""
