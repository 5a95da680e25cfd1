import csv

import pytest

import ooclp
from support import SHARED_MODELS, effort

pytestmark = pytest.mark.skipif(not SHARED_MODELS.is_dir(), reason="the Netlib models are not here")


def cases(suite):
    with (SHARED_MODELS / "index.csv").open() as index:
        return [case for case in csv.DictReader(index) if suite in case["suites"].split()]


def solve_alone(case, **options):
    with ooclp.solve(SHARED_MODELS / case["model"], method="barrier", **options) as result:
        assert (result.status, result.methods) == (case["status"], ["barrier"]), case["model"]
        return result


@pytest.mark.filterwarnings("ignore::ooclp.OoclpWarning")
def test_the_barrier_method_alone_solves_netlib():
    results = {case["objective"]: solve_alone(case) for case in cases("netlib")}
    for objective, result in results.items():
        assert result.objective == pytest.approx(float(objective), rel=1e-6, abs=1e-6)
    assert sum(result.iterations for result in results.values()) < 19 * len(results)


@pytest.mark.parametrize("presolve", effort([True], [True, False]))
def test_the_barrier_method_alone_proves_the_infeasible_models(presolve):
    assert max(solve_alone(case, presolve=presolve).iterations for case in cases("infeasible")) < 80
