"""What kernels are made with: the compiler, its cache, and vectors."""
