"""The papers' methods, as options objects for `stackelberg.solve`."""

from stackelberg.games.methods.papers.bilevel import (
    BLDE,
    BLDESurrogate,
    Coevolution,
    ThreePopulation,
)
from stackelberg.games.methods.papers.engines import DE, DEGL, IDE, RBGA, MultisectionGA, TwoPhaseGA

__all__ = [
    "BLDE",
    "DE",
    "DEGL",
    "IDE",
    "RBGA",
    "BLDESurrogate",
    "Coevolution",
    "MultisectionGA",
    "ThreePopulation",
    "TwoPhaseGA",
]
