"""Join the drafts of separate stretches into one forward pass.

At a seam, the pass goes on with its own windows until it carries the same spikes as the draft did.
From there it takes the draft's basis, and spills each block with no window. Every block is thus
factored with its true carry, and the sweep and the repair that follow know nothing of stretches.
"""

from contextlib import AbstractContextManager
from typing import Protocol

import numpy as np

from ooclp.forward.slide import Slide
from ooclp.forward.stretch import Draft, Stretch
from ooclp.forward.window import Window
from ooclp.model.solution import Verdict
from ooclp.simplex.options import SimplexOptions
from ooclp_storage.store import Store


class Executor(Protocol):
    """Those who solve stretches."""

    def working(
        self, slide: Slide, simplex_options: SimplexOptions
    ) -> AbstractContextManager[list[Stretch]]:
        """Start on some stretches, which are listed in order. Leaving stops the work."""

    def draft(self, stretch: Stretch) -> AbstractContextManager[Store | None]:
        """Wait for it. None, if the pass has to do without."""

    def is_in_the_way(self, slide: Slide) -> bool:
        """Whether the pass now needs the memory that the executor holds."""


def join(
    slide: Slide, window: Window, executor: Executor, simplex_options: SimplexOptions
) -> Verdict:
    """Advance for as long as the executor is of help. The verdict is that of the last window."""
    with executor.working(slide, simplex_options) as stretches:
        for stretch in stretches:
            while slide.spilled < stretch.own.start:
                verdict = slide.step(window)
                if verdict != Verdict.OPTIMAL or executor.is_in_the_way(slide):
                    return verdict
            with executor.draft(stretch) as store:
                if store is None:
                    continue
                verdict = _cross(slide, window, Draft(stretch, slide.blocks, store))
            if verdict != Verdict.OPTIMAL:
                return verdict
    return Verdict.OPTIMAL


def _cross(slide: Slide, window: Window, draft: Draft) -> Verdict:
    slide.monitor.iterations += draft.iterations
    verdict = Verdict.OPTIMAL
    while verdict == Verdict.OPTIMAL and slide.spilled < draft.stop:
        last = slide.spilled - 1
        agrees = last < 0 or np.array_equal(slide.spill.spikes_of(last), draft.spikes_of(last))
        adopted = agrees and _adopt(slide, draft)
        if not adopted:
            verdict = slide.step(window)
    return verdict


def _adopt(slide: Slide, draft: Draft) -> bool:
    """False if it stops short, at a block that the true carry makes singular."""
    if slide.spilled > 0:
        draft.write_spikes(slide.spilled - 1, slide.solution)
    for number in range(slide.spilled, draft.reached):
        draft.write_basis(number, slide.solution)
        slide.reached = max(slide.reached, number + 1)
        if number < draft.stop and not slide.follow(draft.spikes_of(number), "joining stretches"):
            return False
    return True
