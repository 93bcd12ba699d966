"""The traps by name. A new trap is one new file, listed here."""

from minwork.errors import MinworkError, suggest
from minwork.traps import moving, stiffening
from minwork.traps.trap import Trap

TRAPS = {trap.name: trap for trap in (stiffening.TRAP, moving.TRAP)}


def trap_named(name: str) -> Trap:
    word = str(name).strip().lower()
    if word not in TRAPS:
        raise MinworkError(f"There is no trap '{name}'. {suggest(word, TRAPS)}")
    return TRAPS[word]
