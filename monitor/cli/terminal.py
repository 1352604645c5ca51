"""What commands show. Results go to standard output, notes and progress to standard error; names are never markup."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from monitor.config import Config
from monitor.records import MINUTE_MS, Flag, Kind

if TYPE_CHECKING:
    from monitor.inputs.files import Recording
    from monitor.replay import Summary


def _console(*, stderr: bool) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)
    if not console.is_terminal:
        console.width = 200
    return console


out, aside = _console(stderr=False), _console(stderr=True)


@contextmanager
def progress(what: str, total: float | None) -> Iterator[Callable[[float], None]]:
    with Progress(console=aside, transient=True, disable=not aside.is_terminal) as bar:
        task = bar.add_task(what, total=total)
        yield lambda done: bar.advance(task, done)


def table(heads: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: int = 1) -> None:
    shown = Table(box=None, pad_edge=False, header_style="bold")
    for index, head in enumerate(heads):
        shown.add_column(head, justify="left" if index < text_columns else "right", overflow="fold")
    for row in rows:
        shown.add_row(*("-" if cell is None else str(cell) for cell in row))
    out.print(shown, soft_wrap=False)


def local(time_ms: int, config: Config) -> str:
    return f"{datetime.fromtimestamp(time_ms // 1000, ZoneInfo(config.farm.timezone)):%Y-%m-%d %H:%M}"


def printable(text: str) -> str:
    """A note on one line, and without what a terminal would take as a command."""
    return "".join(character if character.isprintable() else " " for character in text)


def read(files: Sequence[Path], config: Config) -> "Recording":
    """Open recorded files, and say how they were understood."""
    from monitor.inputs.files import open_recording

    with progress("Reading", None):
        recording = open_recording(files, config)
    period = max((mapping.period_ms or 0 for mapping in recording.mappings), default=0)
    if period > config.window.ms:
        recording.notes.append(
            f"Rows are {period / MINUTE_MS:g} minutes apart and windows are {config.window.minutes} minutes long, "
            "so losses are found late and understated. Set window.minutes to match."
        )
    for note in recording.notes:
        aside.print(note, style="dim")
    return recording


def summarise(summary: "Summary", folder: Path) -> None:
    rows = []
    for evidence in summary.turbines:
        status, flags = evidence.status, evidence.windows.flags
        kinds = Counter(span.raised.kind for span in evidence.alarms)
        rows.append((
            status.name,
            status.baseline,
            f"{flags.sum():,.0f}",
            f"{flags[Flag.OK] / max(flags.sum(), 1):.0%}",
            f"{status.chart.performance_ratio:.1%}" if status.chart else None,
            kinds[Kind.UNDERPERFORMANCE],
            kinds.total() - kinds[Kind.UNDERPERFORMANCE],
            f"{status.fault_kwh:,.0f}",
        ))  # fmt: skip
    heads = ("Turbine", "Baseline", "Windows", "Usable", "Ratio", "Underperf.", "Other alarms", "Lost kWh")
    table(heads, rows, text_columns=2)
    fates = {"duplicate": "duplicate samples", "late": "late samples", "wild": "samples with a wild timestamp"}
    fates |= {"too_many_turbines": "samples past limits.turbines", "fit_failed": "failed fits"}
    if counted := [f"{summary.counts[key]:,} {words}" for key, words in fates.items() if summary.counts[key]]:
        out.print(f"Counted: {', '.join(counted)}.")
    out.print(f"Report: {folder / 'report.html'}")
