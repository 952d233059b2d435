"""The results as Markdown tables."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from benchmarks.race.cases import KINDS
from benchmarks.race.estimates import failure_ratio, mean, median, ratio, share
from benchmarks.race.results import Result

OURS = "nustar"
# Each stack's runs, on the same cases in the same order.
Runs = Mapping[str, Sequence[Result]]

_FIGURES = (
    "Stack",
    "Runs",
    "Arrived",
    "Collided",
    "Other failures",
    "Time [s]",
    "Least gap [m]",
    "Processor [s]",
    "Share of a core",
    "Memory [MB]",
)
_RATIOS = (f"{OURS} over", "Failures", "Cases where both arrived", "Total time", "Processor time", "Memory")
_SUMMARY = (
    "Kind",
    "Cases",
    "Failures: ours, theirs",
    "Both arrived",
    "Ours was slower",
    "Median ratio of time",
    "Ratio of processor time",
)
_CONDITIONS = (
    "Stack",
    "AMCL's share of a core",
    "The simulator's",
    "AMCL's greatest error in a run [m]",
    "Late cycles a minute",
    "The simulator's worst lag [s]",
)


def report(results: Sequence[Result]) -> str:
    runs = paired(results)
    counted = [result for own in runs.values() for result in own]
    if not counted:
        return "No case has been run by every stack yet."
    parts = [
        f"{len(counted)} runs count, and {len(results) - len(counted)} wait for the other stacks. Brackets are 95% "
        "intervals. Time, least gap and processor seconds are means over a stack's own arrivals, so compare "
        "them in the ratios, which are over the same cases."
    ]
    rivals = [name for name in runs if name != OURS and OURS in runs]
    for name in rivals:
        rows = [_summary(title, own[OURS], own[name]) for title, own in _by_kind(counted)]
        parts += [f"## {OURS} over {name}", _table(_SUMMARY, rows)]
    for title, group in _groups(counted):
        own = paired(group)
        parts += [f"## {title}", _table(_FIGURES, [_figures(*item) for item in own.items()])]
        if OURS in own and len(own) > 1:
            parts.append(_table(_RATIOS, [_ratios(own[OURS], own[name]) for name in own if name != OURS]))
    parts += ["## Conditions", _table(_CONDITIONS, [_conditions(*item) for item in runs.items()])]
    if failures := [str(result) for result in counted if not result.arrived]:
        parts += ["## Failures", "\n".join(f"    {line}" for line in failures)]
    for name in rivals:
        if losses := _losses(runs[OURS], runs[name]):
            parts += [f"## Cases lost to {name}", "\n".join(f"    {line}" for line in losses)]
    return "\n\n".join(parts)


def paired(results: Sequence[Result]) -> Runs:
    """Only the cases that every stack has run, so that part of a race favours nobody."""
    by_stack: dict[str, dict[str, Result]] = {}
    for result in results:
        by_stack.setdefault(result.stack, {})[result.case] = result
    cases = sorted({each.case for each in results if all(each.case in own for own in by_stack.values())})
    return {stack: [by_stack[stack][case] for case in cases] for stack in sorted(by_stack)}


def _groups(results: Sequence[Result]) -> Iterator[tuple[str, Sequence[Result]]]:
    bases = sorted({result.base for result in results})
    yield "All cases", results
    for base in bases:
        yield f"The {base} robot", [result for result in results if result.base == base]
    for kind in KINDS:
        if of_kind := [result for result in results if result.kind == kind]:
            yield f"Cases of the kind `{kind}`", of_kind


def _by_kind(results: Sequence[Result]) -> Iterator[tuple[str, Runs]]:
    yield "all", paired(results)
    for kind in KINDS:
        if of_kind := [result for result in results if result.kind == kind]:
            yield kind, paired(of_kind)
        if len(bases := sorted({result.base for result in of_kind})) > 1:
            for base in bases:
                yield f"{kind}, {base}", paired([result for result in of_kind if result.base == base])


def _summary(title: str, ours: Sequence[Result], theirs: Sequence[Result]) -> list[str]:
    both = _both_arrived(ours, theirs)
    return [
        title,
        str(len(ours)),
        ", ".join(str(sum(not run.arrived for run in runs)) for runs in (ours, theirs)),
        str(len(both)),
        str(sum(one.time > other.time for one, other in both)),
        median([one.time / other.time for one, other in both]).text(".2f"),
        ratio([one.processor for one, _ in both], [other.processor for _, other in both]).text(".2f"),
    ]


def _losses(ours: Sequence[Result], theirs: Sequence[Result]) -> list[str]:
    """Where the other stack arrived, and ours was later or failed."""
    return [
        f"{one.case:16} {one.base:8} {one.outcome} after {one.time:.1f} s, against {other.time:.1f} s"
        for one, other in zip(ours, theirs, strict=True)
        if other.arrived and (one.time > other.time or not one.arrived)
    ]


def _both_arrived(ours: Sequence[Result], theirs: Sequence[Result]) -> list[tuple[Result, Result]]:
    return [(one, other) for one, other in zip(ours, theirs, strict=True) if one.arrived and other.arrived]


def _figures(stack: str, runs: Sequence[Result]) -> list[str]:
    counts, arrivals = Counter(run.outcome for run in runs), [run for run in runs if run.arrived]
    shares = [
        f"{counts[outcome]}, {share(counts.pop(outcome, 0), len(runs)).text('.0%')}"
        for outcome in ("arrived", "collided")
    ]
    return [
        stack,
        str(len(runs)),
        *shares,
        ", ".join(f"{count} {outcome}" for outcome, count in sorted(counts.items())) or "none",
        mean([run.time for run in arrivals]).text(".1f"),
        mean([run.least_gap for run in arrivals]).text(".3f"),
        mean([run.processor for run in arrivals]).text(".1f"),
        ratio([run.processor for run in runs], [run.time for run in runs]).text(".0%"),
        mean([run.memory for run in runs]).text(".0f"),
    ]


def _ratios(ours: Sequence[Result], theirs: Sequence[Result]) -> list[str]:
    both = _both_arrived(ours, theirs)
    return [
        theirs[0].stack,
        failure_ratio(*(sum(not run.arrived for run in runs) for runs in (ours, theirs))).text(".2f"),
        str(len(both)),
        ratio([one.time for one, _ in both], [other.time for _, other in both]).text(".2f"),
        ratio([one.processor for one, _ in both], [other.processor for _, other in both]).text(".2f"),
        ratio([run.memory for run in ours], [run.memory for run in theirs]).text(".2f"),
    ]


def _conditions(stack: str, runs: Sequence[Result]) -> list[str]:
    times = [run.time for run in runs]
    return [
        stack,
        ratio([run.localiser_processor for run in runs], times).text(".1%"),
        ratio([run.simulator_processor for run in runs], times).text(".1%"),
        mean([run.localiser_error for run in runs]).text(".3f"),
        "–" if stack == OURS else ratio([60 * run.late_cycles for run in runs], times).text(".1f"),
        f"{max(run.simulator_lag for run in runs):.2f}",
    ]


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])
