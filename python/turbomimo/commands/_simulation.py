"""Options and file naming that simulate, exit and reproduce share."""

import argparse
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple


def whole_number(text: str) -> int:
    """Also as 1e6, 1_000_000 or 1,000,000."""
    digits = text.replace(",", "") if re.fullmatch(r"\d{1,3}(,\d{3})+", text) else text
    try:
        if float(digits).is_integer():
            return int(digits) if digits.isdigit() else int(float(digits))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a whole number, not {text!r}")


def _coherence(text: str) -> int | str:
    return text if text.isalpha() else whole_number(text)


def _correlation(text: str) -> list[float]:
    if re.fullmatch(r"0,[1-9]\d*", text):
        raise argparse.ArgumentTypeError(f"write {text.replace(',', '.')}, with a decimal point")
    try:
        return [float(side) for side in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected R or TX,RX, not {text!r}") from None


_SCENARIO: dict[str, dict[str, Any]] = {
    "code": {"help": "a built-in name or a file (default: regular-256-128)"},
    "crc": {"help": "an outer CRC, such as crc16"},
    "antennas": {"metavar": "TXxRX", "help": "default: 4x4, or 1x1 for awgn"},
    "modulation": {"help": "bpsk, qpsk (default), 16qam or 64qam"},
    "interleaver": {
        "type": whole_number,
        "nargs": "?",
        "const": 0,
        "metavar": "SEED",
        "help": "interleave the coded bits at random",
    },
    "channel": {"help": "rayleigh (default), block-rayleigh, rician or awgn"},
    "coherence": {"type": _coherence, "metavar": "N", "help": "snapshots per matrix, or 'frame'"},
    "correlation": {"type": _correlation, "metavar": "R", "help": "one value, or TX,RX"},
    "k_factor": {"type": float, "metavar": "K", "help": "the Rician factor, linear"},
    "matrices": {"metavar": "FILE", "help": "your own channel matrices: .npy, .npz or .mat"},
    "matrix_axes": {"metavar": "ORDER", "help": "their axes, such as rx,tx,count"},
    "matrix_variable": {"metavar": "NAME", "help": "their name, in a file with several arrays"},
    "seed": {"type": whole_number, "help": "decides bits, channel and noise (default: 0)"},
}


def add_scenario(parser: argparse.ArgumentParser) -> None:
    # Otherwise argparse takes the range in "--snr -3:2" for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    group = parser.add_argument_group("code and channel")
    for name, details in _SCENARIO.items():
        group.add_argument(f"--{name.replace('_', '-')}", **details)


def scenario_from(options: argparse.Namespace) -> Any:
    from turbomimo.simulation import Scenario

    given = {name: getattr(options, name) for name in _SCENARIO}
    return Scenario(**{name: value for name, value in given.items() if value is not None})


def add_running(parser: argparse.ArgumentParser, output_help: str) -> Any:
    group = parser.add_argument_group("running")
    group.add_argument("-o", "--output", metavar="PATH", help=output_help)
    group.add_argument("--overwrite", action="store_true", help="discard what the output holds")
    group.add_argument("--workers", type=whole_number, metavar="N", help="default: all cores")
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    group.add_argument("-q", "--quiet", action="store_true", help="no progress bar")
    return group


def running_from(options: argparse.Namespace) -> dict[str, Any]:
    return {
        "workers": options.workers,
        "scheduler": options.scheduler,
        "progress": not options.quiet,
    }


class Outputs(NamedTuple):
    json: Path
    csv: Path
    picture: Path

    def __str__(self) -> str:
        return f"{self.json}, {self.csv} and {self.picture}"


def outputs_from(options: argparse.Namespace, prefix: str, settings: Mapping[str, Any]) -> Outputs:
    """--output names any one of the three files, their common stem, or a folder for them."""
    from turbomimo.simulation import plots, storage

    path = Path(options.output or ".").expanduser()
    if path.is_dir() or options.output.endswith("/"):
        path /= storage.default_name(prefix, settings)
    elif path.exists() and not path.is_file():
        raise ValueError(f"--output must name a file or a folder, and {path} is neither")
    kind = path.suffix[1:].lower()
    picture = kind if kind in plots.IMAGE_FORMATS else "png"
    stem = path.with_suffix("") if kind in ("json", "csv", picture) else path
    outputs = Outputs(
        *(path if end == kind else Path(f"{stem}.{end}") for end in ("json", "csv", picture))
    )
    if not options.overwrite and not outputs.json.exists():
        for other in filter(Path.exists, outputs):
            raise ValueError(f"{other} exists. Choose another --output, or add --overwrite")
    return outputs
