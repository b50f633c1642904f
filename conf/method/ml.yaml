# Maximum likelihood, and plug-in kriging.
fit: {by: ml}
