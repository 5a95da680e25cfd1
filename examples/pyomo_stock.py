"""Plan production and stock for six months, in Pyomo, and read the prices."""

import pyomo.environ as pyo

import ooclp.integrations.pyomo  # noqa: F401  (registers the solver)

DEMAND = [60, 80, 130, 150, 90, 70]
months = range(len(DEMAND))

model = pyo.ConcreteModel()
model.make = pyo.Var(months, bounds=(0, 110))
model.stock = pyo.Var(months, within=pyo.NonNegativeReals)
model.balance = pyo.Constraint(
    months, rule=lambda m, t: m.make[t] + (m.stock[t - 1] if t else 0) - m.stock[t] == DEMAND[t]
)
model.cost = pyo.Objective(expr=sum(10 * model.make[t] + model.stock[t] for t in months))
model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

results = pyo.SolverFactory("ooclp").solve(model, options={"memory_limit": "64MB"})
print(f"{results.solver.termination_condition}: the plan costs {model.cost():,.0f}")
print("price by month:", [model.dual[model.balance[t]] for t in months])
