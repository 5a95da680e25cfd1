"""Join the bases of separate stretches into one forward pass.

Where a stretch begins, the pass goes on with its own windows until it carries the same spikes as
the stretch did. From there it takes the stretch's basis, and spills each block with no window.
Every block is thus factored with its true carry, and the sweep and the repair that follow know
nothing of stretches.
"""

from contextlib import AbstractContextManager
from typing import Protocol

import numpy as np

from ooclp.forward.blocks import Integers
from ooclp.forward.forward_pass import ForwardPass
from ooclp.forward.stretch import Stretch, StretchBasis
from ooclp.forward.window import Window
from ooclp.model.solution import Verdict
from ooclp.simplex.options import SimplexOptions
from ooclp_storage.store import Store


class Executor(Protocol):
    """Solves stretches beside the pass, on threads or on other machines."""

    def solving(
        self, forward_pass: ForwardPass, simplex_options: SimplexOptions
    ) -> AbstractContextManager[list[Stretch]]:
        """Start on some stretches, which are listed in order. Leaving stops the work."""

    def basis_of(self, stretch: Stretch) -> AbstractContextManager[Store | None]:
        """Wait for the store that its solve fills. None, if the pass has to do without."""

    def holds_needed_memory(self, forward_pass: ForwardPass) -> bool:
        """Whether the pass now needs the memory that the executor holds."""


def join(
    forward_pass: ForwardPass, window: Window, executor: Executor, simplex_options: SimplexOptions
) -> Verdict:
    """Advance for as long as the executor is of help. The verdict is that of the last window."""
    with executor.solving(forward_pass, simplex_options) as stretches:
        for stretch in stretches:
            while forward_pass.spilled < stretch.own.start:
                verdict = forward_pass.step(window)
                if verdict != Verdict.OPTIMAL or executor.holds_needed_memory(forward_pass):
                    return verdict
            with executor.basis_of(stretch) as store:
                if store is None:
                    continue
                basis = StretchBasis(stretch, forward_pass.blocks, store)
                verdict = _join_stretch(forward_pass, window, basis)
            if verdict != Verdict.OPTIMAL:
                return verdict
    return Verdict.OPTIMAL


def _join_stretch(forward_pass: ForwardPass, window: Window, basis: StretchBasis) -> Verdict:
    forward_pass.monitor.iterations += basis.iterations
    spill = forward_pass.spill
    verdict = Verdict.OPTIMAL
    while verdict == Verdict.OPTIMAL and forward_pass.spilled < basis.stop:
        last = forward_pass.spilled - 1
        agrees = last < 0 or np.array_equal(
            spill.spikes_of(last), _spikes(forward_pass, basis, last)
        )
        adopted = agrees and _adopt(forward_pass, basis)
        if not adopted:
            verdict = forward_pass.step(window)
    return verdict


def _adopt(forward_pass: ForwardPass, basis: StretchBasis) -> bool:
    """False if it stops short, at a block that the true carry makes singular."""
    if forward_pass.spilled > 0:
        basis.write_spikes(forward_pass.spilled - 1, forward_pass.solution)
    for number in range(forward_pass.spilled, basis.reached):
        basis.write_basis(number, forward_pass.solution)
        forward_pass.reached = max(forward_pass.reached, number + 1)
        if number < basis.stop:
            spikes = _spikes(forward_pass, basis, number)
            if not forward_pass.follow(spikes, "joining stretches"):
                return False
            forward_pass.provisional.after_adoption(number, basis.write_values)
    return True


def _spikes(forward_pass: ForwardPass, basis: StretchBasis, number: int) -> Integers:
    """The stretch's, and those that it knows nothing of."""
    return np.union1d(forward_pass.seam.held, basis.spikes_of(number))
