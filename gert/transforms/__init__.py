"""Sequences and functions of time, given by their transforms. This layer knows no graph."""

from gert.transforms.generating_function import GeneratingFunction
from gert.transforms.recurrence import Recurrence

__all__ = ["GeneratingFunction", "Recurrence"]
