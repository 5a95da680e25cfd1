"""The double basis: fixed factors of an earlier basis, and a small matrix G for what changed."""
