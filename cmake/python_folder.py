"""Prints the folder, relative to a prefix, in which this Python looks for packages."""

import site
import sys
import sysconfig
from pathlib import Path


def python_folder(prefix: Path) -> Path:
    for searched in [*site.getsitepackages(), site.getusersitepackages()]:
        folder = Path(searched)
        if folder.parents[2].resolve() == prefix.resolve():
            return folder.relative_to(folder.parents[2])
    # Python does not search this prefix, so its user will set PYTHONPATH.
    return Path(sysconfig.get_path("platlib", "posix_prefix", {"platbase": "."}))


if __name__ == "__main__":
    print(python_folder(Path(sys.argv[1])))
