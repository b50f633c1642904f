"""A joint model of the sites and their values, for samples that favour high or low values."""
