"""The formats and coordinate systems of a GIS, through the libraries of the extra `gis`."""
