"""Where the Companion block definitions and the example flowgraphs are."""

from pathlib import Path


def block_definitions() -> Path:
    """The folder of .block.yml files, for GRC_BLOCKS_PATH."""
    return _folder("grc", "*.block.yml")


def examples() -> Path:
    """The folder of example .grc files."""
    return _folder("examples", "*.grc")


def _folder(name: str, pattern: str) -> Path:
    package = Path(__file__).resolve().parent
    installed, checkout = package / name, package.parents[1] / name
    for folder in (installed, checkout):
        if any(folder.glob(pattern)):
            return folder
    raise FileNotFoundError(f"{installed} is missing; install gr-turbomimo again")
