"""`minwork status`"""

from pathlib import Path
from typing import Annotated

import typer


def status(
    output: Annotated[Path, typer.Argument(help="A sweep's output folder.")] = Path("results"),
) -> None:
    """Show a sweep's progress and failures, during or after the run."""
    from minwork.sweep.status import status as read_status

    lines, healthy = read_status(output)
    print("\n".join(lines))
    raise typer.Exit(0 if healthy else 1)
