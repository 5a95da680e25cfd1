"""What the primal simplex method asks of a pricing rule."""

from ooclp.simplex.state import State
from ooclp_storage.kernel import compiled, kernel


@compiled
class PrimalPricing:
    """The base class of the rules that choose the primal method's entering variable."""

    _state: State

    def __init__(self, state: State) -> None:
        self._state = state

    def study(self, rows: int) -> None:
        """Look at a new matrix."""

    @kernel
    def begin(self) -> None:
        """Start on a new basis."""

    @kernel
    def refresh(self) -> None:
        """The state's reduced costs have just been computed anew."""

    @kernel
    def choose_column(self) -> int:
        """The entering variable, with its reduced cost in the state; or NOBODY."""
        raise NotImplementedError

    @kernel
    def set_aside(self, variable: int) -> None:
        """Do not choose this variable again for now."""
        raise NotImplementedError

    @kernel
    def note_flip(self, variable: int) -> None:
        """The variable has moved to its other bound."""

    @kernel
    def update(self, position: int, entering: int, leaving: int) -> None:
        """After the exchange, with the tableau still holding the pivot's column and ρ."""
        raise NotImplementedError
