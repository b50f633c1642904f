"""The shipped studies, one YAML file each, as ``simstudy.experiments``."""
