"""The Cholesky factorization of B Bᵀ, after Saunders."""
