"""What a correction asks of each bound's product of slack and dual."""

from enum import IntEnum

from ooclp_storage.kernel import compiled


class CorrectionKind(IntEnum):
    """What a correction does to the products of slack and dual."""

    PREDICTOR = 0  # all products of slack and dual to zero
    MEHROTRA = 1  # to μ, with the second-order term
    GONDZIO = 2  # the outliers after a longer step, to near μ
    REFINEMENT = 3  # no change


@compiled
class CorrectionTarget:
    """One correction's kind, with its figures."""

    kind: CorrectionKind
    mu: float  # what the products should become
    primal_trial: float  # the longer steps that Gondzio's corrector looks at
    dual_trial: float

    def __init__(
        self, kind: CorrectionKind, mu: float = 0, primal: float = 0, dual: float = 0
    ) -> None:
        self.kind = kind
        self.mu = mu
        self.primal_trial = primal
        self.dual_trial = dual

    def __reduce__(self) -> tuple[type, tuple[float, ...]]:
        return CorrectionTarget, (self.kind, self.mu, self.primal_trial, self.dual_trial)
