"""Print the speed ratios as Markdown tables. Needs the `bench` extra, and a system that can fork."""

import argparse
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean

from benchmarks import storm
from benchmarks.comparisons import SCALING, comparisons
from benchmarks.families import GENERATED, Case, read_case
from benchmarks.measure import Measure, measure

PARTS = ("peers", "scale", "cases", "families")
Row = Iterable[str]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "folder", nargs="?", type=Path, help="further chains as JSON files; see families.read_case"
    )
    parser.add_argument("--only", choices=PARTS, action="append", help="run this part; may be repeated")
    parser.add_argument(
        "--cap", type=float, default=20, help="CPU seconds before another tool is stopped (20)"
    )
    options = parser.parse_args()
    if options.folder and not any(options.folder.glob("*.json")):
        parser.error(f"there is no JSON file in {options.folder}")
    parts = options.only or PARTS
    storm_head = ("Model", "States", "Ours", "Storm", "Speed ratio", "Our peak", "Storm's peak")
    if "peers" in parts:
        _print(("Work / against", "Ours", "Other", "Speed ratio", "Target", "Our peak"), _peers(options.cap))
    if "scale" in parts:
        _print(("Work", "Size", "Time", "Peak", "Time at 10 times", "Peak at 10 times", "Growth"), _scale())
    if "cases" in parts and options.folder:
        _print(storm_head, _against_storm(map(read_case, sorted(options.folder.glob("*.json"))), options.cap))
    if "families" in parts:
        _print(storm_head, _against_storm((make() for make in GENERATED), options.cap))


def _peers(cap: float) -> Iterator[Row]:
    for comparison in comparisons():
        ours = measure(comparison.ours)
        other = measure(comparison.other, cap=cap) if comparison.other else None
        against = (_time(other), _ratio(ours, other)) if other else ("", "")
        yield comparison.name, _time(ours), *against, comparison.target, _peak(ours)


def _scale() -> Iterator[Row]:
    for name, size, prepare in SCALING:
        small, large = (measure(partial(prepare, count)) for count in (size // 10, size))
        growth = f"{large.seconds / small.seconds:.0f}"
        yield name, f"{size // 10:,}", _time(small), _peak(small), _time(large), _peak(large), growth


def _against_storm(cases: Iterable[Case], cap: float) -> Iterator[Row]:
    ratios = []
    for case in cases:
        ours, theirs = storm.ours(case), storm.theirs(case, cap)
        if ours.finished and theirs.finished and ours.result != theirs.result:
            raise SystemExit(f"{case.name}: the answers differ")
        ratios.append(theirs.seconds / ours.seconds)
        times = _time(ours), _time(theirs), _ratio(ours, theirs)
        yield case.name, f"{len(case.graph):,}", *times, _peak(ours), _peak(theirs)
    yield "geometric mean", "", "", "", f"{geometric_mean(ratios):.1f}", "", ""


def _time(run: Measure) -> str:
    shown = f"{run.seconds * 1000:.3g} ms" if run.seconds < 0.9995 else f"{run.seconds:.3g} s"
    return shown if run.finished else f"> {shown}"


def _ratio(ours: Measure, other: Measure) -> str:
    ratio = other.seconds / ours.seconds
    bound = "< " * (not ours.finished) + "> " * (not other.finished)
    return bound + (f"{ratio:.2g}" if ratio < 10 else f"{ratio:,.0f}")


def _peak(run: Measure) -> str:
    return f"{run.megabytes:.0f} MB" if run.finished else ""


def _print(head: tuple[str, ...], rows: Iterable[Row]) -> None:
    print(f"| {' | '.join(head)} |\n|---|{'--:|' * (len(head) - 1)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
    print(flush=True)


if __name__ == "__main__":
    main()
