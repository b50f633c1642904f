"""The spatial GLMM as users fit it, and what the fit offers."""
