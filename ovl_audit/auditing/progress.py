"""Progress bars for passes over the data."""

from collections.abc import Iterator

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from ovl_audit.data.schema import Schema
from ovl_audit.data.source import Source
from ovl_audit.rows import Rows


def tracked(
    source: Source, description: str, *, show: bool, schema: Schema | None = None
) -> Iterator[Rows]:
    """Yield the source's batches, with a passing bar on standard error if that is a terminal."""
    console = Console(stderr=True)
    if not (show and console.is_terminal):
        yield from source.batches(schema)
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(description, total=source.rows)
        for batch in source.batches(schema):
            yield batch
            # Some formats know their length only once the pass has begun.
            progress.update(task, advance=len(batch), total=source.rows)
