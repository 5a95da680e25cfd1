import calliope
import pytest

import ooclp.integrations.pyomo  # noqa: F401
from support import quiet_highs


@pytest.mark.filterwarnings("ignore")
def test_the_national_example_has_the_objective_and_prices_of_highs(tmp_path):
    model = calliope.examples.national_scale()
    model.build()
    model.solve(
        solver="ooclp",
        solver_options={"memory_limit": "128MB"},
        shadow_prices=["system_balance"],
        save_logs=tmp_path / "logs",
    )
    model.backend.to_lp(tmp_path / "national.lp")
    highs = quiet_highs()
    highs.readModel(str(tmp_path / "national.lp"))
    highs.run()
    assert model.runtime.termination_condition == "optimal"
    assert float(model.results.min_cost_optimisation) == pytest.approx(highs.getObjectiveValue())
    rows = zip(highs.getLp().row_names_, highs.getSolution().row_dual, strict=True)
    prices = sum(dual for name, dual in rows if "system_balance" in name)
    assert float(model.results.shadow_price_system_balance.sum()) == pytest.approx(prices, rel=1e-4)
    assert "optimal" in next((tmp_path / "logs").glob("*.log")).read_text()
