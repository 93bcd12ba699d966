"""Units, long names and provenance of a cube."""

import json
import platform
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from minwork import __version__
from minwork.errors import MinworkError
from minwork.sweep.config import Config, checked_config
from minwork.sweep.settings import numerics_digest
from minwork.sweep.yaml_tree import Tree
from minwork.traps import TRAPS
from minwork.variables import AXES, STAGES, Variable

FORMAT_VERSION = 1
DIMENSIONS = tuple(axis.name for axis in AXES)
_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "xarray", "zarr", "dask", "distributed", "snakemake")


def attributes_of(variable: Variable, trap: str) -> dict[str, Any]:
    attributes: dict[str, Any] = {
        "long_name": variable.meaning,
        "units": variable.unit.format(**TRAPS[trap].units),
    }
    if variable.flags:
        attributes["flag_values"] = [int(flag) for flag in variable.flags]
        attributes["flag_meanings"] = " ".join(flag.name.lower() for flag in variable.flags)
    return attributes


def provenance(trap: str, config_json: str) -> dict[str, Any]:
    versions = {"minwork": __version__, "python": platform.python_version()}
    return {
        "format_version": FORMAT_VERSION,
        "trap": trap,
        "config": config_json,
        "versions": json.dumps(versions | {name: version(name) for name in _LIBRARIES}),
        "numerics_digest": numerics_digest(),
        "created": datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
    }


def stored_variables(stages: Iterable[str]) -> list[Variable]:
    """A cube always has the validation variables, so that it can say 'not run'."""
    kept = {*stages, "validation"}
    return [variable for stage, variables in STAGES.items() if stage in kept for variable in variables]


def check_format(attributes: Mapping[str, Any], path: Path) -> None:
    found = attributes.get("format_version")
    if not isinstance(found, int):
        raise MinworkError(
            f"{path} is not a minwork cube: it has no format_version. Give a sweep's cube.zarr."
        )
    if found > FORMAT_VERSION:
        raise MinworkError(
            f"{path} has cube format {found}, and minwork {__version__} reads formats up to "
            f"{FORMAT_VERSION}. Upgrade minwork."
        )


def recorded_config(text: str, source: Path | str) -> Config:
    return checked_config(Tree(json.loads(text), {(): f"the config in {source}"}))
