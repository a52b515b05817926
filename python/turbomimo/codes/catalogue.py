"""Built-in codes by name."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from turbomimo import arguments
from turbomimo.codes.matrix import Definition
from turbomimo.codes.peg import peg_matrix


def _regular(n: int, seed: int) -> Definition:
    return Definition(peg_matrix(n, n // 2, 3, seed))


# The seeds were picked for girth 8 and few light codewords.
_BUILDERS: dict[str, Callable[[], Definition]] = {
    "regular-256-128": partial(_regular, 256, seed=145),
    "regular-1024-512": partial(_regular, 1024, seed=0),
}
CODES = tuple(_BUILDERS)


def find(spelling: str) -> tuple[str, Definition] | None:
    """The proper name and the definition of a built-in code, or None if there is no such name."""
    name = spelling.strip().lower().replace("_", "-")
    return (name, _BUILDERS[name]()) if name in _BUILDERS else None


def existing_file(source: str | os.PathLike[str]) -> Path:
    path = Path(source).expanduser()
    if not path.exists():
        arguments.choice("code or file", str(source), CODES)
    return path
