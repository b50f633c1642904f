"""What methods are put together from: preparation, a model, and a predictive distribution."""
