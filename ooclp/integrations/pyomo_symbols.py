"""Solve Pyomo's LP file, and tell its answer by the file's symbols, for both solver interfaces."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TextIO

from pyomo.core import Objective
from pyomo.core.expr.symbol_map import SymbolMap

from ooclp import __version__
from ooclp.api.result import Result
from ooclp.api.vectors import Vector
from ooclp.integrations import common

CONSTANT_COLUMN = "ONE_VAR_CONSTANT"  # the writer's own variable, fixed at 1
DESCRIPTION = "A linear-programming solver for models larger than memory"
VERSION = tuple(int(part) for part in __version__.split(".")[:3])


def check_options(options: Mapping[str, Any]) -> None:
    common.check_options({name: each for name, each in options.items() if name != "relax_integers"})


def objective_of(model: Any, result: Result) -> float | None:
    """For a model that has none, the file has one of the writer's making."""
    has_one = any(True for _ in model.component_data_objects(Objective, active=True))
    return result.objective if has_one else None


class Symbols:
    """The names of a model's components in its file. Fixed and unused variables have none."""

    def __init__(self, symbol_map: SymbolMap) -> None:
        self._map = symbol_map
        self.variables = {
            name: component
            for name, component in symbol_map.bySymbol.items()
            if hasattr(component, "is_continuous") and component.local_name != CONSTANT_COLUMN
        }

    def solve(self, path: str, options: Mapping[str, Any], logs: Sequence[TextIO]) -> Result:
        keywords = dict(options)
        if not keywords.pop("relax_integers", False):
            for variable in self.variables.values():
                if not variable.is_continuous():
                    raise common.integer_refusal(f"the variable {variable.name}")
        return common.solve_and_write(common.with_spelling(path, self._spell), keywords, logs)

    def by_variable(self, values: Vector | None, result: Result) -> dict[str, float]:
        pairs = _named(values, result.column_names)
        return {name: value for name, value in pairs if name in self.variables}

    def duals(self, result: Result) -> dict[str, float]:
        """A range is split in the rows `r_l_NAME` and `r_u_NAME`, whose duals add up to its own."""
        duals: dict[str, float] = {}
        for name, value in _named(result.duals, result.row_names):
            whole = f"r_l_{name[4:]}" if name.startswith("r_u_") else name
            if whole in self._map.bySymbol or whole in self._map.aliases:
                duals[whole] = duals.get(whole, 0.0) + value
        return duals

    def component(self, name: str) -> Any:
        return self._map.getObject(name)

    def _spell(self, kind: str, name: str) -> str:
        component = self.component(name)
        if component is SymbolMap.UnknownSymbol:
            return name
        ends = {"r_l_": " (lower)", "r_u_": " (upper)"} if kind == "row" else {}
        return component.name + ends.get(name[:4], "")


def _named(values: Vector | None, names: Sequence[str]) -> Iterator[tuple[str, float]]:
    assert values is not None
    for part, batch in common.name_batches(names):
        yield from zip(map(bytes.decode, batch), values[part].tolist(), strict=True)
