import pytest

from ooclp.integrations.linopy import register
from towns import NO_CONSTANT, capped_town


def test_by_name_each_way_of_solving_gives_the_objectives_of_highs():
    def objectives(**solver):
        network = capped_town()
        network.optimize.solve_model(**solver)
        yield network.objective
        network.optimize(**NO_CONSTANT, **solver)
        yield network.objective
        network.optimize.optimize_mga(slack=0.05, sense="max", **solver)
        yield network.objective
        assert network.model.solver_name == solver["solver_name"]
        network.optimize.fix_optimal_capacities()
        network.optimize.optimize_with_rolling_horizon(horizon=12, **NO_CONSTANT, **solver)
        yield (
            network.generators_t.p * network.get_switchable_as_dense("Generator", "marginal_cost")
        ).sum(axis=None)

    register()
    ours = objectives(solver_name="ooclp", solver_options={"memory_limit": "64MB"})
    assert list(ours) == pytest.approx(list(objectives(solver_name="highs")))
