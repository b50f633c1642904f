"""Two ways to compute what a Gaussian likelihood needs: dense, and by Vecchia's approximation."""
