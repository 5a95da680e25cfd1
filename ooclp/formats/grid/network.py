"""A meshed transmission network, and the cycles on which Kirchhoff's voltage law is stated.

The buses lie on a lattice. Each may be joined to those on its left, above it and between the two.
"""

import math
from collections import deque
from dataclasses import dataclass
from random import Random

# RTS-GMLC has 108 corridors for its 73 buses, and 12 of them carry a second line.
CORRIDORS_PER_BUS = 1.48
SECOND_LINES_PER_BUS = 0.16
RATINGS = (200, 200, 350, 500)
LEAST_KM, MOST_KM = 10, 120
REACTANCE_PER_KM = (0.9, 1.8)  # only ratios matter; these give the real models' 9 to 211

Cycle = dict[int, int]  # its lines: 1 for those that point along it, and −1 for the others


@dataclass(frozen=True)
class Line:
    """Its flow is positive from `start` to `end`."""

    start: int
    end: int
    km: int
    reactance: int
    rating: int


class Network:
    """A spanning tree, and further lines that each close one cycle."""

    def __init__(self, buses: int, random: Random) -> None:
        self.buses = buses
        self.lines: list[Line] = []
        self.cycles: list[Cycle] = []
        self.width = math.isqrt(buses - 1) + 1
        self._lines_at: list[list[int]] = [[] for _ in range(buses)]
        unused = []
        for bus in range(1, buses):
            neighbours = self._earlier_neighbours(bus)
            random.shuffle(neighbours)
            self._add(_draw_line(neighbours.pop(), bus, random))
            unused += [(neighbour, bus) for neighbour in neighbours]
        random.shuffle(unused)
        for start, end in unused[: round(CORRIDORS_PER_BUS * buses) - len(self.lines)]:
            self._close_cycle(_draw_line(start, end, random))
        for line in random.sample(self.lines, round(SECOND_LINES_PER_BUS * buses)):
            self._close_cycle(line)

    def position(self, bus: int) -> tuple[int, int]:
        """Its row and column in the lattice."""
        return divmod(bus, self.width)

    def _earlier_neighbours(self, bus: int) -> list[int]:
        row, column = self.position(bus)
        steps = [
            (up, left) for up, left in ((0, 1), (1, 0), (1, 1)) if up <= row and left <= column
        ]
        return [bus - up * self.width - left for up, left in steps]

    def _add(self, line: Line) -> None:
        for bus in (line.start, line.end):
            self._lines_at[bus].append(len(self.lines))
        self.lines.append(line)

    def _close_cycle(self, line: Line) -> None:
        """The cycles are independent, since each has a line that no earlier one has."""
        self.cycles.append({len(self.lines): 1} | self._shortest_path(line.end, line.start))
        self._add(line)

    def _shortest_path(self, source: int, target: int) -> Cycle:
        paths: dict[int, Cycle] = {source: {}}
        queue = deque([source])
        while target not in paths:
            bus = queue.popleft()
            for number in self._lines_at[bus]:
                line = self.lines[number]
                other, sign = (line.end, 1) if line.start == bus else (line.start, -1)
                if other not in paths:
                    paths[other] = paths[bus] | {number: sign}
                    queue.append(other)
        return paths[target]


def _draw_line(start: int, end: int, random: Random) -> Line:
    km = random.randint(LEAST_KM, MOST_KM)
    reactance = round(km * random.uniform(*REACTANCE_PER_KM))
    return Line(start, end, km, reactance, random.choice(RATINGS))
