"""`python -m benchmarking.run_highs MODEL [OPTION=VALUE...]` prints HiGHS's answer as JSON."""

import json
import sys
from typing import Any

import highspy


def read(model: str) -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("solve_relaxation", True)
    if highs.readModel(model) == highspy.HighsStatus.kError:
        raise SystemExit("HiGHS cannot read the file")
    return highs


def solve(model: str, *options: str) -> dict[str, Any]:
    highs = read(model)
    for option in options:
        if highs.setOptionValue(*option.split("=")) != highspy.HighsStatus.kOk:
            raise SystemExit(f"HiGHS does not take {option}")
    highs.run()
    info, status = highs.getInfo(), highs.modelStatusToString(highs.getModelStatus())
    counts = info.simplex_iteration_count, info.ipm_iteration_count, info.crossover_iteration_count
    return {
        "status": status.lower(),
        "objective": info.objective_function_value,
        "iterations": sum(max(count, 0) for count in counts),
    }


if __name__ == "__main__":
    print(json.dumps(solve(*sys.argv[1:])))
