"""How much memory, and how many threads, a calculation may use."""
