"""Markov chains with symbolic weights, solved exactly as flow graphs."""

from markov import systems
from markov.continuous import CTMC
from markov.discrete import DTMC
from markov.equations import Equations

__all__ = ["CTMC", "DTMC", "Equations", "systems"]
