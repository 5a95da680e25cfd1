"""What a solve returns."""

import os
from collections.abc import Sequence
from dataclasses import fields
from enum import IntEnum
from numbers import Real
from pathlib import Path
from typing import Any, Self

from ooclp.api.conflict import Conflict
from ooclp.api.least_violation import LeastViolation
from ooclp.api.pickling import Packed
from ooclp.api.ranging import Choice, Range, look_up, ranges
from ooclp.api.vectors import NameView, SolveHandle, Vector
from ooclp.control.options import check_count
from ooclp.driver.outcome import Report, Status
from ooclp.errors import InputError
from ooclp.formats import bas, parquet, sol
from ooclp.formats.output import check_writable
from ooclp.formats.stored import write_arrays
from ooclp.formats.table import write_table
from ooclp.model.named import NamedModel
from ooclp.model.solution import Solution
from ooclp_storage.arrays import PagedArray


class BasisStatus(IntEnum):
    """The codes in a result's `column_basis` and `row_basis`."""

    LOWER = 0
    BASIC = 1
    UPPER = 2
    ZERO = 3  # free and nonbasic


_SOL_STATUS = {
    Status.INFEASIBLE: "Infeasible",
    Status.UNBOUNDED: "Unbounded",
    Status.TIME_LIMIT: "Time limit reached",
    Status.ITERATION_LIMIT: "Iteration limit reached",
    Status.INTERRUPTED: "Interrupted by user",
}


class Result(Report):
    """The outcome of `ooclp.solve`. A vector that the status does not provide is None.

    The vectors stay behind the page cache, and are read by index or slice. Closing the result, or
    dropping it and its vectors, frees that memory and removes the scratch files.
    Pickling it loads them, and the model, into memory.
    """

    def __init__(
        self, report: Report, named: NamedModel, solution: Solution, handle: SolveHandle
    ) -> None:
        super().__init__(**vars(report))
        self._named = named
        self._solution = solution
        self._handle = handle
        self._conflict: Conflict | None = None
        self._least_violation: LeastViolation | None = None

        def view(array: PagedArray, *statuses: Status) -> Vector | None:
            return Vector(array, handle) if self.status in statuses else None

        with_values = (Status.OPTIMAL, Status.UNBOUNDED, Status.HEURISTIC)
        self.x = view(solution.columns.value, *with_values)
        self.row_activities = view(solution.rows.value, *with_values)
        self.duals = view(solution.rows.dual, Status.OPTIMAL)
        self.reduced_costs = view(solution.columns.dual, Status.OPTIMAL)
        with_basis = (Status.OPTIMAL,) if self.has_basis else ()
        self.column_basis = view(solution.columns.status, *with_basis)
        self.row_basis = view(solution.rows.status, *with_basis)
        self.primal_ray = view(solution.primal_ray, Status.UNBOUNDED)
        self.dual_ray = view(solution.dual_ray, Status.INFEASIBLE)
        self.column_names: Sequence[str] = NameView(named.column_names, handle)
        self.row_names: Sequence[str] = NameView(named.row_names, handle)

    def write_solution(self, path: str | os.PathLike[str]) -> None:
        """Write what the status provides to a .sol, .csv, .parquet or .h5 file."""
        with self._handle.working():
            self._write_solution(Path(path))

    def write_basis(self, path: str | os.PathLike[str]) -> None:
        """Write the optimal basis as an MPS .bas file."""
        with self._handle.working():
            self._check_basis("to write")
            bas.write_basis(Path(path), self._named, self._solution)

    def conflict(self, *, time_limit: float | None = None) -> Conflict:
        """Find bounds of an infeasible model that cannot all hold, though all but any one can.

        After `time_limit` seconds it warns, and returns bounds that are not `is_irreducible`.
        """
        self._check_infeasible("conflict", time_limit)
        if self._conflict is None or not self._conflict.is_irreducible:
            ray = self._solution.dual_ray
            self._conflict = Conflict(self._named, ray, self._handle, time_limit)
        return self._conflict

    def least_violation(self, *, time_limit: float | None = None) -> LeastViolation:
        """Find the smallest total change of the rows' bounds that makes the model feasible.

        That takes about as long as a solve. After `time_limit` seconds it raises a `SolveError`.
        """
        self._check_infeasible("violation", time_limit)
        if self._least_violation is None:
            self._least_violation = LeastViolation(self._named, self._handle, time_limit)
        return self._least_violation

    def ranging(self, *, columns: Choice | None = None, rows: Choice | None = None) -> list[Range]:
        """How far the costs and bounds of these can move, while the basis stays optimal.

        Choose them by number or by name; with no choice, all are given. Each call factorizes the
        basis, so ask for them together.
        """
        with self._handle.working() as workspace:
            self._check_basis("to take ranges from")
            if columns is None and rows is None:
                columns, rows = range(len(self.column_names)), range(len(self.row_names))
            chosen = look_up(self._named, "column", columns) + look_up(self._named, "row", rows)
            return list(ranges(self._named, self._solution, chosen, workspace))

    def _check_infeasible(self, sought: str, time_limit: float | None) -> None:
        self._handle.check()
        check_count("time limit", time_limit, Real)
        if self.status != Status.INFEASIBLE:
            raise InputError(f"there is no {sought} to find: the status is {self.status}")

    def _check_basis(self, purpose: str) -> None:
        if self.status != Status.OPTIMAL:
            raise InputError(f"there is no optimal basis {purpose}: the status is {self.status}")
        if not self.has_basis:
            raise InputError("the barrier method's answer has no basis: solve with crossover=True")

    def _write_solution(self, target: Path) -> None:
        named = self._named
        solution = self._solution
        kind = check_solution_path(target)
        if kind in (".csv", ".parquet"):
            write = write_table if kind == ".csv" else parquet.write_parquet
            write(target, named, solution, self.x is not None, self.duals is not None)
        elif kind == ".h5":
            self._write_stored(target)
        elif self.status == Status.HEURISTIC:
            sol.write_heuristic(target, named, solution)
        elif self.objective is None:
            sol.write_status(target, _SOL_STATUS[self.status])
        else:
            sol.write_optimum(target, named, solution, self.objective)

    def _write_stored(self, path: Path) -> None:
        arrays = [each._array for each in vars(self).values() if isinstance(each, Vector)]
        for names in (self._named.column_names, self._named.row_names):
            arrays += [names.text, names.start]
        attributes: dict[str, object] = {"status": self.status.value}
        if self.objective is not None:
            attributes["objective"] = self.objective
        write_arrays(path, "solution", arrays, attributes, self._named.store)

    def close(self) -> None:
        self._handle.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        report = Report(**{field.name: getattr(self, field.name) for field in fields(Report)})
        with self._handle.working():
            packed = Packed.of(self._named, self._solution, self.memory_limit_bytes)
        return _unpickled, (report, packed)


def _unpickled(report: Report, packed: Packed) -> Result:
    return Result(report, *packed.unpack())


def check_solution_path(path: Path) -> str:
    """Returns its ending. Others are kept for other formats, and a model's is surely a slip."""
    if (kind := path.suffix.lower()) not in (".sol", ".csv", ".parquet", ".h5", ".txt", ""):
        raise InputError(
            f"cannot write {path}: a solution file ends in .sol, .csv, .parquet or .h5"
        )
    if kind == ".parquet":
        parquet.check_installed(path)
    check_writable(path)
    return kind
