"""`Result.ranging`: the costs and bounds for which an optimal basis holds."""

from collections.abc import Iterable, Iterator
from numbers import Integral
from typing import NamedTuple

from ooclp.errors import InputError
from ooclp.model.named import NamedModel
from ooclp.model.names import decode
from ooclp.model.solution import Solution
from ooclp_storage.workspace import Workspace

Choice = Iterable[int | str] | int | str


class Range(NamedTuple):
    """Each pair is the least and the most that one number may be, while the basis stays optimal."""

    kind: str  # "row" or "column"
    number: int  # in the model, from 0
    name: str
    value: float
    dual: float
    cost: tuple[float, float] | None  # a row has none
    lower: tuple[float, float]
    upper: tuple[float, float]


def ranges(
    named: NamedModel, solution: Solution, chosen: Iterable[tuple[str, int]], workspace: Workspace
) -> Iterator[Range]:
    """`chosen` has the kind and the number of each."""
    from ooclp.explain.ranging import Ranging

    with workspace.store() as factors, workspace.store() as scratch:
        with workspace.cache.making_way():
            ranging = Ranging(named.model, solution, factors, scratch)
        for kind, k in chosen:
            if kind == "column":
                side, cost, variable = solution.columns, ranging.cost_range(k), k
            else:
                side, cost, variable = solution.rows, None, named.model.column_count + k
            answer = (side.value[k], side.dual[k])
            yield Range(
                kind, k, named.spelled(kind, k), *answer, cost, *ranging.bound_ranges(variable)
            )


def look_up(named: NamedModel, kind: str, choice: Choice | None) -> list[tuple[str, int]]:
    """From numbers and names. One pass over the model's names finds them all."""
    if choice is None:
        return []
    keys = (
        list(choice) if isinstance(choice, Iterable) and not isinstance(choice, str) else [choice]
    )
    names = named.names(kind)
    wanted = {key for key in keys if isinstance(key, str)}
    numbers: dict[str, int] = {}
    if wanted:
        for number, name in enumerate(decode(name) for batch in names.batches() for name in batch):
            if name in wanted:
                numbers.setdefault(name, number)

    def number_of(key: object) -> int:
        if isinstance(key, str) and key in numbers:
            return numbers[key]
        if isinstance(key, Integral) and not isinstance(key, bool):
            if -len(names) <= int(key) < len(names):
                return int(key) % len(names)
        elif not isinstance(key, str):
            raise InputError(f"a {kind} is chosen by its number or its name, not by {key!r}")
        raise InputError(f"the model has no {kind} {key!r}")

    return [(kind, number_of(key)) for key in keys]
