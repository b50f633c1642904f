# Restricted maximum likelihood, and plug-in kriging.
fit: {by: reml}
