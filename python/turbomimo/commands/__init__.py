"""The `turbomimo` command. Each public module here adds its subcommands with `register`."""

import argparse
import importlib
import os
import pkgutil
import sys
from collections.abc import Sequence

from turbomimo import __version__, arguments


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="turbomimo", description="Turbo receivers for LDPC-coded MIMO links."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in pkgutil.iter_modules(__path__):
        if not module.name.startswith("_"):
            importlib.import_module(f"{__name__}.{module.name}").register(commands)

    words = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    try:
        if not words[0].startswith("-"):
            words[0] = arguments.choice("command", words[0], commands.choices)
        options = parser.parse_args(words)
        return options.run(options) or 0
    except BrokenPipeError:
        # The reader has gone, as with `| head`; Python's last flush must not complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError, ImportError, RuntimeError) as error:
        print(f"turbomimo: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("turbomimo: interrupted", file=sys.stderr)
        return 130
