"""turbomimo plot: overlay saved runs."""

import argparse
from pathlib import Path
from typing import Any


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "plot",
        help="draw saved simulations in one picture",
        description="Draw the results files of simulate, finished or not, in one picture.",
    )
    parser.add_argument("files", nargs="+", metavar="RESULTS.json")
    parser.add_argument(
        "-o", "--output", default="plot.png", help=".png, .pdf or .svg (default: plot.png)"
    )
    parser.add_argument(
        "--metric",
        default="ber,fer",
        help="a panel for each of ber, fer, coded-ber, coded-fer and time (default: ber,fer)",
    )
    parser.add_argument("--axis", help="snr or ebn0 (default: that of the first run)")
    parser.add_argument("--stages", action="store_true", help="also the earlier turbo iterations")
    parser.add_argument("--ml-bound", action="store_true", help="also the ML lower bound")
    parser.add_argument("--label", action="append", help="a run's name; once for each file")
    parser.add_argument("--title")
    parser.add_argument("--table", action="store_true", help="also print each run's table")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from turbomimo import simulation

    files = list(dict.fromkeys(options.files))
    labels = options.label or _names(files)
    if not len(files) == len(labels) == len(set(labels)):
        raise ValueError(f"give a different --label for each of the {len(files)} files")
    runs = dict(zip(labels, map(simulation.Results.load, files), strict=True))
    simulation.plot(
        runs,
        options.output,
        metrics=options.metric,
        axis=options.axis,
        stages=options.stages,
        ml_bound=options.ml_bound,
        title=options.title,
    )
    for results in runs.values() if options.table else ():
        print(simulation.format_table(results, options.ml_bound), end="\n\n")
    print(f"Wrote {options.output}")


def _names(files: list[str]) -> list[str]:
    """The shortest names that tell the files apart."""
    stems = [Path(file).stem for file in files]
    if len(files) == 1:
        return [""]
    return stems if len(set(stems)) == len(files) else files
