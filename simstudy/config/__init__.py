"""From YAML and overrides to checked settings and built parts, for studies and analyses alike."""
