"""Digests of minwork's own source, which key compiled code and stored results."""

import hashlib
import re
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^[ \t]*(?:from (minwork[\w.]*) import (\([^)]*\)|.*)|import (minwork[\w.]*))", re.M)


@cache
def _source(module: str) -> bytes | None:
    stem = _ROOT.joinpath(*module.split("."))
    for path in (stem.with_suffix(".py"), stem / "__init__.py"):
        if path.is_file():
            return path.read_bytes().replace(b"\r\n", b"\n")
    return None


@cache
def _imports(module: str) -> set[str]:
    found = set()
    for package, names, plain in _IMPORT.findall(_source(module) or b""):
        found.add((package or plain).decode())
        found.update(f"{package.decode()}.{name.decode()}" for name in re.findall(rb"\w+", names))
    # The top package holds only the version, which does not change any number.
    return {name for name in found if name != "minwork" and _source(name) is not None}


@cache
def source_digest(*modules: str) -> str:
    """A digest of `modules` and of every minwork module that they import, directly or not."""
    reached: set[str] = set()
    pending = list(modules)
    while pending:
        module = pending.pop()
        if module not in reached:
            reached.add(module)
            pending.extend(_imports(module))
    digest = hashlib.sha256()
    for module in sorted(reached):
        source = _source(module)
        if source is None:
            raise ModuleNotFoundError(module)
        digest.update(module.encode() + b"\0" + source)
    return digest.hexdigest()[:16]
