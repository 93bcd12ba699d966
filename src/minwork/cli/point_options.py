"""The options that `solve`, `design` and `evaluate` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from minwork.errors import MinworkError

if TYPE_CHECKING:
    from minwork.lab.apparatus import Apparatus


def quantity(*flags: str, text: str) -> Any:
    """An option that takes a number, with or without a unit."""
    return typer.Option(*flags, metavar="VALUE", help=text, show_default=False)


Mass = Annotated[
    str | None, quantity(text="Reduced mass m·k/γ², 0 if overdamped. In SI, the particle's mass: '5 fg'.")
]
Duration = Annotated[str | None, quantity(text="Duration in units of γ/k. In SI, with a unit: '2 ms'.")]
Target = Annotated[
    str | None,
    quantity(
        text="Final over initial stiffness, or the distance in thermal widths. "
        "In SI also '4 pN/um', '1.5 kHz' or '50 nm'."
    ),
]
TrapName = Annotated[str, typer.Option(metavar="NAME", help="stiffening or moving.")]
Friction = Annotated[str | None, quantity(text="SI: friction coefficient γ, such as '1e-8 kg/s'.")]
Stiffness = Annotated[str | None, quantity(text="SI: initial stiffness k, such as '2 pN/um'.")]
Frequency = Annotated[
    str | None, quantity(text="SI: initial resonance frequency, in Hz (cycles) or in rad/s (angular).")
]
Quality = Annotated[str | None, quantity(text="SI: quality factor Q = m·ω/γ.")]
DampingRate = Annotated[
    str | None, quantity(text="SI: damping rate γ/m in 1/s, or the linewidth γ/2πm in Hz.")
]
Temperature = Annotated[str | None, quantity(text="SI: temperature, such as '295 K'.")]
Trajectories = Annotated[
    int, typer.Option(metavar="N", help="Langevin trajectories that check the work; 0 for no check.")
]
Seed = Annotated[int, typer.Option(metavar="N", help="Seed of the Langevin check.")]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the protocol into a PNG, PDF or SVG file.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def particle(
    mass: str | None,
    friction: str | None,
    stiffness: str | None,
    frequency: str | None,
    quality: str | None,
    damping_rate: str | None,
    temperature: str | None,
) -> "tuple[str | None, Apparatus | None]":
    """The reduced mass or, if any SI option is given, the apparatus."""
    from minwork.lab.apparatus import Apparatus
    from minwork.lab.quantities import has_unit, plain

    others = {
        "friction": friction,
        "stiffness": stiffness,
        "frequency": frequency,
        "quality": quality,
        "damping_rate": damping_rate,
        "temperature": temperature,
    }
    if not has_unit(mass) and all(value is None for value in others.values()):
        return mass, None
    if mass is not None and not has_unit(mass) and plain("mass", mass) != 0:
        raise MinworkError(
            f"--mass {mass} has no unit, but other options describe an apparatus in SI units. "
            "Give the mass a unit, such as '3 fg', or leave those options out to work in reduced units."
        )
    return None, Apparatus(mass=mass, **others)
