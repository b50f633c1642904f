"""From replicated scores to performance measures, each with its Monte Carlo error."""
