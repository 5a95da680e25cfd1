"""Choose the most profitable mix of two products, in PuLP 3.3.1 or later."""

import pulp

from ooclp.integrations.pulp import OOCLP

RENT = 500

problem = pulp.LpProblem("mix", pulp.LpMaximize)
tables = problem.add_variable("tables", 0)
chairs = problem.add_variable("chairs", 0)
problem += 70 * tables + 50 * chairs - RENT
problem += 4 * tables + 3 * chairs <= 240, "carpentry"
problem += 2 * tables + chairs <= 100, "painting"

problem.solve(OOCLP(msg=False, memory_limit="64MB"))
if tables.value() is None:  # the status itself is read differently in PuLP 3 and 4
    raise SystemExit("there is no optimum")
print(f"optimal profit: {problem.objective.value():,.0f}")
print(f"{tables.value():.0f} tables and {chairs.value():.0f} chairs")
print("an hour is worth:", {row.name: row.pi for row in problem.constraints()})
