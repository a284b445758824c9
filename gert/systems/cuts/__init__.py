"""Systems whose minimal cuts are intervals of a line: Chan, Chan and Lin (1987); Hsieh and Chen (2007)."""

from gert.systems.cuts.padding import Padding
from gert.systems.cuts.results import Bounds
from gert.systems.cuts.system import CutSystem

__all__ = ["Bounds", "CutSystem", "Padding"]
