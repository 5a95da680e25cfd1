"""The sparse symmetric factor L D Lᵀ of the barrier method, by the multifrontal method."""
