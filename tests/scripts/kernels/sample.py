"""Kernels in which a careless translation to C would differ from Python.

The tests run this file both ways. Each method named `case_*` takes two integers.
"""

import math
from enum import IntEnum
from math import isinf
from typing import Final

from ooclp_storage import raw
from ooclp_storage.arrays import Bytes, Doubles, Ints
from ooclp_storage.kernel import compiled, gil, inline, kernel
from ooclp_storage.simd import sum_quad, zero_quad

LIMIT: Final = 100
TWICE: Final[int] = 2 * LIMIT
LOWEST: Final = -math.inf
HALF_LENGTH = -len("seven") // len("to")


class Kind(IntEnum):
    FIRST = 1
    SECOND = LIMIT


@kernel
def pair(high: int, low: int) -> int:
    return 1000 * high + low


@kernel
def factorial(n: int) -> int:
    return n * factorial(n - 1) if n > 1 else 1


class Plain:
    def halves(self, text):
        return -len(text) // len("to"), len(text) / len("to")


@compiled
class Counter:
    p: int
    q: int

    @kernel
    def step(self) -> int:
        return 0


@compiled
class Sample(Counter):
    a: Ints
    x: Doubles
    letters: Bytes
    other: Counter
    total: float
    words: raw.p_int

    def __init__(self, a, x, letters):
        self.a, self.x, self.letters, self.other = a, x, letters, self
        self.p, self.q, self.total = 1, 2, 0.0

    def point_at(self, address):
        self._point_at(address)

    def python_order(self):
        self.p += self._bump()
        return self.p + self._bump(), 1 << (self.q + 70), HALF_LENGTH

    def python_bump(self):
        self.p += 1
        self.a.extend([7] * 3000)
        return self.p

    @kernel
    def _point_at(self, address: int) -> None:
        self.words = raw.cast(raw.p_int, address)

    @kernel
    def _bump(self) -> int:
        self.p += 1
        return self.p

    @kernel
    def step(self) -> int:
        self.q += 1
        return self.q

    @inline
    def _spoil(self, k: int) -> int:
        self.a[k] += 10
        return k

    @kernel
    def _spoil_word(self) -> int:
        self.words[0] += 1
        return 1

    @kernel
    def case_true_division(self, i: int, j: int) -> float:
        ratio = i
        ratio /= 4
        self.x[0] = self.a[3] / self.a[2] + 1 / 2 + (i > 0) / 2
        return i / j + ratio

    @kernel
    def case_floor_division(self, i: int, j: int) -> int:
        self.a[0], self.a[1], self.a[2], self.a[3] = i // j, i // 4, i // -4, i // 3
        self.a[4] = i
        self.a[4] //= j
        self.p = i
        self.p //= 2
        i //= j
        return i + -7 // 2

    @kernel
    def case_remainder(self, i: int, j: int) -> int:
        self.a[0], self.a[1], self.a[2], self.a[3] = i % j, i % 4, i % -4, i % 1
        self.a[4] = i
        self.a[4] %= j
        i %= j
        return i + -7 % 3

    @kernel
    def case_wide_integers(self, i: int, j: int) -> int:
        word = self.words[1]
        self.a[7] >>= 32
        self.p = (1 << (40 + j)) + ((i > 0) << 35) + (self.words[1] << 20) + (5 >> (40 + j))
        self.q = self.words[1] * self.words[1] + word * word + ord("a") * 100_000_000
        return (self.words[1] | 1) * 1_000_000 + max(self.words[1], 5) * 1_000_000 + 2**40

    @kernel
    def case_truth_values(self, i: int, j: int) -> float:
        count = i > 0
        count += j > 0
        count += isinf(LOWEST) + isinf(i * math.inf)
        self.p, self.q = i or j, i and j
        return count + (i or 0.5) - (not j) + (~(i > 0) if i > 0 and j else 0)

    @kernel
    def case_chained_assignment(self, i: int, j: int) -> int:
        x, y = self.p, self.q = i, j
        k = 1
        k = self.a[k] = k + 1
        self.a[5] = self.a[self._bump() & 3] = self.p
        self.total = whole = 3
        return pair(x, y) + (whole << 1)

    @kernel
    def case_swaps(self, i: int, j: int) -> int:
        self.a[0], self.a[7] = self.a[7], self.a[0]
        k = 2
        k, self.a[k] = 4, k
        self.a[self.a[1]], self.a[1] = self.a[1] + 2, 6
        for k in range(4):
            self.a[k], self.a[7 - k] = self.a[7 - k], self.a[k]
        i, j = j, i
        return pair(i, j)

    @kernel
    def case_shadowed_argument(self, LIMIT: int, result: int) -> float:
        return LIMIT + TWICE + result / 8 + Kind.SECOND

    @kernel
    def case_shadowed_locals(self, i: int, j: int) -> int:
        TWICE, long, CHECKED = i, j, 5
        for LIMIT in range(3):
            TWICE += LIMIT
        return TWICE + long + CHECKED

    @kernel
    def case_augmented_order(self, i: int, j: int) -> int:
        self.a[self.p] += self._bump()
        self.a[self._bump()] += self.p
        self.a[0] += self._spoil(0)
        self.words[0] += self._spoil_word()
        self.p += self._bump()
        self.q -= self.other.step()
        return self.words[0]

    @kernel
    def case_store_order(self, i: int, j: int) -> int:
        self.a[self._bump()] = self.p
        self.a[self.p] = self._bump()
        self.words[self._spoil_word()] = self.words[0]
        return self.words[1]

    @kernel
    def case_operand_order(self, i: int, j: int) -> int:
        self.a[0] = self.p * 10 + self._bump()
        self.a[1] = pair(self.p, self._bump()) + pair(self._bump(), self.p)
        self.a[2] = self.q - self.other.step()
        self.a[3] = self.words[0] - self._spoil_word()
        self.a[4] = (self.p if i > 0 else self.q) + self._bump() // self._bump()
        return self.p + self._bump() + self.p

    @kernel
    def case_min_and_max(self, i: int, j: int) -> float:
        self.a[0] = min(self.p, self._bump())
        self.a[1] = min(self._bump(), self.p, 50)
        self.a[2] = max(self._bump(), self._bump() - 5)
        self.x[0], self.x[1] = max(math.nan, i), min(i, math.nan)
        return max(i, j, 0.5) + abs(i) + max(LOWEST, j)

    @kernel
    def case_comparisons(self, i: int, j: int) -> int:
        self.a[0] = self.p < self._bump()
        self.a[1] = i < self._bump() < 4
        self.a[2] = 0 < self.p < self._bump() <= self.p
        self.a[3] = i < j < self._bump()
        return 0 <= self.a[self._spoil(4)] < self.a[self._spoil(4)]

    @kernel
    def case_short_circuits(self, i: int, j: int) -> int:
        k = 0
        while k < self.a.size and self.a[k] < 5 + i:
            k += 1
        if i > 0 or self.a[self._bump()] > 0:
            self.q = self.a[self._bump()] if j > 0 else self.a[self._spoil(1)]
        return k

    @kernel
    def case_order_in_a_loop(self, i: int, j: int) -> int:
        total = 0
        for k in range(3):
            total += self.a[k] * 100 + self._spoil(k)
            self.a[k] += self._spoil(k)
            self.a[self._spoil(k) + 4] = self.a[k]
            total += max(self._spoil(k), self.a[k]) + pair(self.a[k], self._spoil(k))
            self.letters[k] += 200
            self.x[k] = self.letters[k] * self.letters[k] - 300
        return total

    @kernel
    def case_ranges(self, i: int, j: int) -> int:
        k = total = -50
        for k in range(i, j):
            j += 1
            total += k
            k += 100
        self.a[0] = k
        for k in range(j, i, -3):
            total += k
        for k in range(self.p, self._bump() + 2):
            total += 1000 * k
        for k in range(self._bump(), self.p + 2):
            total += 1000 * k
        return pair(total, k)

    @kernel
    def case_loop_else(self, i: int, j: int) -> int:
        for k in range(self.a.size):
            if self.a[k] == i:
                break
        else:
            k = -k
        while self.a[0] < 3:
            self.a[0] += 1
            if self.a[0] == j:
                break
        else:
            return k + 100
        return k

    @kernel
    def case_growth_in_a_loop(self, i: int, j: int) -> int:
        for k in range(3000):
            self.a.append(self.a[k] + factorial(k & 3))
        for k in range(2):
            self.a[k] = self.a[k + 1]
            with gil:
                self.a[k] += self.p + int(self.python_bump())
        return self.a[3005]

    @kernel
    def case_python_in_a_kernel(self, i: int, j: int) -> None:
        with gil:
            self.total = len(str(1000 * i)) / len(str(j))
            self.p = -len(str(1000 * i)) // len(str(j))

    @kernel
    def case_finally(self, i: int, j: int) -> int:
        try:
            if i < 0:
                raise ValueError(f"{i // 2} is below {Kind.FIRST - 1}")
            return self.p + j // i
        finally:
            self.p += 1

    @kernel
    def case_quads(self, i: int, j: int) -> float:
        quad = 1.5 - zero_quad() * float(i)
        total = other = quad + float(j)
        total -= quad * quad
        return sum_quad(total * 0.25 + other)
