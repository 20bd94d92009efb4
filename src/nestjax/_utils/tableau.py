"""Butcher tableaus of embedded explicit Runge-Kutta pairs."""

import math
from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Tableau:
    order: int
    nodes: tuple[float, ...]
    stages: tuple[tuple[float, ...], ...]
    solution: tuple[float, ...]
    error: tuple[float, ...]

    def __post_init__(self) -> None:
        rows = (*self.stages, self.solution, self.error)
        for row, total in zip(rows, (*self.nodes, 1.0, 0.0), strict=True):
            if not math.isclose(math.fsum(row), total, abs_tol=1e-14):
                raise ValueError(f"The tableau row {row} must sum to {total}.")

    @cached_property
    def polynomials(self) -> tuple[tuple[float, ...], ...]:
        """For `y' = A y`: the stages after the first, the solution and the error, in powers of `h A`."""
        found: list[tuple[float, ...]] = [(1.0,)]
        for row in (*self.stages, self.solution, self.error):
            sums = [
                math.fsum(w * p[k] for w, p in zip(row, found, strict=False) if k < len(p))
                for k in range(len(row))
            ]
            # What the order conditions make 0 or 1 is so only to rounding.
            sums = [float(round(x)) if abs(x - round(x)) < 1e-14 else x for x in sums]
            found.append((0.0 if row is self.error else 1.0, *sums))
        return tuple(found[1:])


FEHLBERG = Tableau(
    order=5,
    nodes=(1 / 4, 3 / 8, 12 / 13, 1.0, 1 / 2),
    stages=(
        (1 / 4,),
        (3 / 32, 9 / 32),
        (1932 / 2197, -7200 / 2197, 7296 / 2197),
        (439 / 216, -8.0, 3680 / 513, -845 / 4104),
        (-8 / 27, 2.0, -3544 / 2565, 1859 / 4104, -11 / 40),
    ),
    solution=(16 / 135, 0.0, 6656 / 12825, 28561 / 56430, -9 / 50, 2 / 55),
    error=(1 / 360, 0.0, -128 / 4275, -2197 / 75240, 1 / 50, 2 / 55),
)
