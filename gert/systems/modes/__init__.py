"""The design of systems whose components can fail in more than one way: Pham (2003)."""

from gert.systems.modes.converters import ConverterLine
from gert.systems.modes.objectives import Cost, Profit, Reliability
from gert.systems.modes.optimum import Optimum
from gert.systems.modes.structure import Structure
from gert.systems.modes.structures import KOutOfN, Parallel, ParallelSeries, Series, SeriesParallel
from gert.systems.modes.voting import WeightedVoting

__all__ = [
    "ConverterLine",
    "Cost",
    "KOutOfN",
    "Optimum",
    "Parallel",
    "ParallelSeries",
    "Profit",
    "Reliability",
    "Series",
    "SeriesParallel",
    "Structure",
    "WeightedVoting",
]
