"""Plan production and stock for a year of weeks, in linopy."""

import linopy
import numpy as np
import pandas as pd

from ooclp.integrations.linopy import register

register()

weeks = pd.RangeIndex(52, name="week")
demand = pd.Series(100 - 40 * np.cos(2 * np.pi * weeks / 52), weeks)

model = linopy.Model()
make = model.add_variables(0, 120, coords=[weeks], name="make")
stock = model.add_variables(0, coords=[weeks], name="stock")
balance = model.add_constraints(make + stock.roll(week=1) - stock == demand, name="balance")
model.add_objective(10 * make.sum() + 0.5 * stock.sum())

status, condition = model.solve("ooclp", memory_limit="64MB", log_to_console=False)
print(f"{condition}: the plan costs {model.objective.value:,.0f}")
print(f"the stock peaks at {stock.solution.max():.0f}, and the price at {balance.dual.max():.1f}")
