"""`python -m minwork.report.job STEP [FIGURE ...]`: one rule's work, in the sweep's output folder."""

import sys
from pathlib import Path

from minwork.errors import MinworkError
from minwork.report.boundaries import Boundaries, find_boundaries
from minwork.report.catalogue import BOUNDARIES_STEM, FIGURES, PAGE, has_phases
from minwork.report.plane import Plane
from minwork.report.view import View
from minwork.sweep.cube import open_cube
from minwork.sweep.folder import CUBE


def run(step: str, *figures: str) -> None:
    cube = open_cube(CUBE)
    view = View(cube, Plane.of(cube))
    # Each step imports only what it needs: the libraries take longer to load than some steps to run.
    if step == "boundaries":
        boundaries = find_boundaries(view.trap, view.plane, view.plane.levels())
        boundaries.save(Path(BOUNDARIES_STEM))
        print(f"{boundaries.points.sizes['point']:,} roots")
    elif step == "figures":
        from minwork.report.figures import save_figures

        for paths in save_figures(
            view, figures, _boundaries(view) if "phase_diagram" in figures else None, FIGURES
        ):
            print(*paths)
    else:
        from minwork.report.page import write_page

        write_page(cube, view.plane, _boundaries(view) if has_phases(view.trap) else None, PAGE)


def _boundaries(view: View) -> Boundaries:
    search = view.trap, view.plane, view.plane.levels()
    return Boundaries.stored(Path(f"{BOUNDARIES_STEM}.nc"), *search) or find_boundaries(*search)


if __name__ == "__main__":
    try:
        run(*sys.argv[1:])
    except MinworkError as error:
        sys.exit(f"Error: {error}")
