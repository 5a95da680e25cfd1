"""Blend two feeds at the least cost, with the call that SciPy's `linprog` takes."""

from ooclp import linprog

PRICE = [0.6, 0.35]
NUTRIENTS = [[-5, -7], [-4, -2], [-2, -1]]  # negated, since each need is a lower bound
NEEDS = [-8, -15, -3]

result = linprog(PRICE, A_ub=NUTRIENTS, b_ub=NEEDS, bounds=(0, 3), memory_limit="64MB")
print(f"{'optimal' if result.success else result.message}: {result.x} costs {result.fun:.3f}")
print("marginals of the needs:", result.ineqlin.marginals)
