"""The text of a config: YAML, overrides and interpolations, as plain nested dictionaries."""
