"""The double-basis factorization.

The *pseudobasis* B̄ is the basis of the last factorization; its factors are written once and then
only read. A column of B is *doubly basic* if it is in B̄ too, and otherwise *singly basic*; a column
of B̄ that has left B is *pseudobasic*. With S the singly basic columns, up to permutations

    B = B̄ [G 0; H I],    [G; H] = B̄⁻¹ S

where G has the rows of the pseudobasic columns. H is never formed: a second solve with B̄ does its
work. A column's position in B̄ is its *home*.

An exchange is one of four cases. A G that cannot shrink takes a returning pseudobasic column for a
new one, so that only II and IV occur.

    case   entering      leaving        G
    I      pseudobasic   singly basic   loses a row and a column
    II     new           singly basic   has a column replaced
    III    pseudobasic   doubly basic   has a row replaced
    IV     new           doubly basic   gains a row and a column
"""

from typing import Final

from ooclp.factor.double_basis.g import LARGEST_G, SmallMatrix
from ooclp.factor.interface import Factor
from ooclp.factor.lu.factor import LuFactor
from ooclp.factor.vector import NEGLIGIBLE, SparseVector
from ooclp_storage.arrays import Doubles, Ints, Longs
from ooclp_storage.kernel import compiled, kernel
from ooclp_storage.store import Store

VACANT: Final = -1
MOST_UPDATES: Final = 150


@compiled
class DoubleBasis(Factor):
    """Solves with a basis through the fixed LU of an earlier one and the small matrix G."""

    fixed: LuFactor
    g: SmallMatrix
    _home: Ints  # by position: its column's home; or ~j, for column j of G
    _occupant: Ints  # by home: the position of its column in B, or VACANT
    _row_home: Ints  # by row of G ...
    _row_variable: Ints
    _column_position: Ints  # by column of G
    _small: Doubles  # a vector of G's size
    _new_column: Doubles  # of G, from the pivot's FTRAN
    _new_row: Doubles  # a row of H, from the pivot's BTRAN
    _entering: SparseVector  # B̄⁻¹ a, from the pivot's FTRAN
    _first: SparseVector  # for the first solve with B̄
    _second: SparseVector
    _cases: Longs  # how often each of I to IV has occurred
    _largest_g: int

    def __init__(self, fixed: LuFactor, g: SmallMatrix, scratch: Store) -> None:
        Factor.__init__(self, fixed.basis, scratch)
        self.fixed = fixed
        self.rejected = fixed.rejected
        self.g = g
        self._home = Ints(scratch)
        self._occupant = Ints(scratch)
        self._row_home = Ints(scratch)
        self._row_variable = Ints(scratch)
        self._column_position = Ints(scratch)
        self._small = Doubles(scratch)
        self._new_column = Doubles(scratch)
        self._new_row = Doubles(scratch)
        for array in (self._row_home, self._row_variable, self._column_position):
            array.resize(LARGEST_G)
        for vector in (self._small, self._new_column, self._new_row):
            vector.resize(LARGEST_G)
        self._entering = SparseVector(scratch)
        self._first = SparseVector(scratch)
        self._second = SparseVector(scratch)
        self._cases = Longs(scratch)
        self._cases.reset(4, 0)

    def statistics(self) -> dict[str, int]:
        cases = zip(("I", "II", "III", "IV"), self._cases.read().tolist(), strict=True)
        return {f"case_{name}": count for name, count in cases} | {"largest_g": self._largest_g}

    @kernel
    def tighten(self) -> bool:
        return self.fixed.tighten()

    @kernel
    def entries(self) -> int:
        return self.fixed.entries() + self.g.entries()

    @kernel
    def needs_refactoring(self, overhead: int) -> bool:
        limit = self.update_limit if self.update_limit > 0 else MOST_UPDATES
        return self.g.size == LARGEST_G or self.updates >= limit

    @kernel
    def _factorize(self) -> None:
        self.fixed.factorize()
        self.fixed.flush()
        size = self.basis.basic.size
        self._home.resize(size)
        for position in range(size):
            self._home[position] = position
        self._occupant.assign(self._home)
        self._entering.reset(size)
        self._first.reset(size)
        self._second.reset(size)
        self.g.clear()

    @kernel
    def _ftran(self, vector: SparseVector, pivoting: bool) -> None:
        """z = B̄⁻¹b;  x_S = G⁻¹ z_G;  the rest of x from B̄⁻¹ (b − S x_S)"""
        self._first.copy(vector)
        self._first.density = vector.density
        self.fixed.ftran(self._first, False)
        for row in range(self.g.size):
            self._small[row] = self._first.values[self._row_home[row]]
        if pivoting:
            self._entering.copy(self._first)
            self._new_column.assign(self._small)
        self.g.solve(self._small)
        changed = False
        for column in range(self.g.size):
            if abs(self._small[column]) > NEGLIGIBLE:
                variable = self.basis.basic[self._column_position[column]]
                self.basis.add_column(variable, -self._small[column], vector)
                changed = True
        if changed:
            self._first.copy(vector)
            self.fixed.ftran(self._first, False)
        vector.clear()
        for k in range(self._first.count):
            home = self._first.nonzeros[k]
            if self._occupant[home] != VACANT:
                vector.put(self._occupant[home], self._first.values[home])
        for column in range(self.g.size):
            if abs(self._small[column]) > NEGLIGIBLE:
                vector.put(self._column_position[column], self._small[column])

    @kernel
    def _btran(self, vector: SparseVector, pivoting: bool) -> None:
        """u = B̄⁻ᵀ(0, c_D);  v = G⁻ᵀ(c_S − Sᵀu);  y = B̄⁻ᵀ(v, c_D), with D the doubly basic"""
        for column in range(self.g.size):
            self._small[column] = vector.values[self._column_position[column]]
        self._second.clear()
        for k in range(vector.count):
            position = vector.nonzeros[k]
            if self._home[position] >= 0:
                self._second.put(self._home[position], vector.values[position])
        vector.copy(self._second)
        self.fixed.btran(vector, False)
        for column in range(self.g.size):
            variable = self.basis.basic[self._column_position[column]]
            price = self.basis.dot(variable, vector.values)
            self._small[column] -= price
            if pivoting:
                self._new_row[column] = price
        self.g.solve_transposed(self._small)
        before = self._second.count
        for row in range(self.g.size):
            if abs(self._small[row]) > NEGLIGIBLE:
                self._second.put(self._row_home[row], self._small[row])
        if self._second.count > before:
            vector.copy(self._second)
            self.fixed.btran(vector, False)

    @kernel
    def _update(self, position: int, leaving: int, column: SparseVector) -> None:
        home = self._home[position]
        row = self._pseudobasic_row(self.basis.basic[position])
        if row != VACANT:
            self._home[position] = self._row_home[row]
            self._occupant[self._row_home[row]] = position
        if home < 0 and row != VACANT:
            self._cases[0] += 1
            self._shrink(row, ~home)
        elif home < 0:
            self._cases[1] += 1
            self.g.replace_column(~home, self._new_column)
        elif row != VACANT:
            self._cases[2] += 1
            self._vacate(home, row, leaving)
            self.g.replace_row(row, self._new_row)
        else:
            self._cases[3] += 1
            self._vacate(home, self.g.size, leaving)
            self._home[position] = ~self.g.size
            self._column_position[self.g.size] = position
            self.g.grow(self._new_column, self._new_row, self._entering.values[home])
            self._largest_g = max(self._largest_g, self.g.size)

    @kernel
    def _pseudobasic_row(self, variable: int) -> int:
        if not self.g.can_shrink:
            return VACANT
        for row in range(self.g.size):
            if self._row_variable[row] == variable:
                return row
        return VACANT

    @kernel
    def _vacate(self, home: int, row: int, variable: int) -> None:
        self._occupant[home] = VACANT
        self._row_home[row] = home
        self._row_variable[row] = variable

    @kernel
    def _shrink(self, row: int, column: int) -> None:
        self.g.remove(row, column)
        last = self.g.size
        self._row_home[row] = self._row_home[last]
        self._row_variable[row] = self._row_variable[last]
        if column != last:
            self._column_position[column] = self._column_position[last]
            self._home[self._column_position[column]] = ~column
