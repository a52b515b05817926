"""turbomimo simulate: error rates against SNR."""

import argparse
import sys
from typing import Any

from turbomimo.commands import _simulation
from turbomimo.commands._simulation import whole_number

_RECEIVER_FLAGS = {
    "iterations": "turbo iterations",
    "effort": "the bound on cascade's work for a frame",
    "radius": "the Hamming radius of the lists",
    "clip": "the largest LLR that a list gives",
    "decoder": "spa, normalised-min-sum, offset-min-sum, bit-flip or hard",
    "decoder_iterations": "decoder iterations in each turbo iteration",
    "schedule": "flooding or layered",
}


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "simulate",
        help="measure error rates against SNR",
        description="Measure error rates. The same command resumes a run that was stopped.",
        epilog="example: turbomimo simulate --receiver multi-sdr,full-list --snr 3:7:1",
    )
    _simulation.add_scenario(parser)

    group = parser.add_argument_group(
        "receivers", "Each option goes to the receivers that have it."
    )
    group.add_argument(
        "--receiver",
        "--receivers",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="such as single-sdr:radius=3,full-list (default: cascade)",
    )
    for name, text in _RECEIVER_FLAGS.items():
        group.add_argument(f"--{name.replace('_', '-')}", metavar="X", help=text)
    group.add_argument(
        "--option", action="append", default=[], metavar="NAME=X", help="any other option"
    )

    group = parser.add_argument_group("points")
    decibels = {"nargs": "+", "action": "extend", "metavar": "DB"}
    group.add_argument("--snr", help="a list such as 4,5,6, or START:STOP:STEP", **decibels)
    group.add_argument("--ebn0", help="the same, as Eb/N0", **decibels)
    count = {"type": whole_number, "metavar": "N"}
    group.add_argument(
        "--frame-errors", default=100, help="end a point here (default: 100; 0: never)", **count
    )
    group.add_argument("--frames", default=100_000, help="or here (default: 100000)", **count)
    group.add_argument("--stop-ber", type=float, metavar="BER", help="end a curve once below this")
    group.add_argument("--ml-bound", action="store_true", help="report the ML lower bound")

    group = _simulation.add_running(parser, "the .json file; .csv and .png go beside it")
    group.add_argument("--extend", action="store_true", help="add receivers, SNRs or frames to it")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from turbomimo import simulation

    sweep = simulation.Sweep(
        _simulation.scenario_from(options),
        options.receiver or "cascade",
        snr=options.snr,
        ebn0=options.ebn0,
        options=_receiver_options(options),
        frame_errors=options.frame_errors,
        frames=options.frames,
        stop_ber=options.stop_ber,
    )
    if options.extend and not options.output:
        raise ValueError("--extend needs --output, to name the file to add to")
    outputs = _simulation.outputs_from(options, "simulation", sweep.settings)
    try:
        results = sweep.run(
            outputs.json,
            overwrite=options.overwrite,
            extend=options.extend,
            **_simulation.running_from(options),
        )
    except KeyboardInterrupt:
        again = "the command without --overwrite" if options.overwrite else "the same command"
        print(f"turbomimo: interrupted; {again} resumes {outputs.json}", file=sys.stderr)
        return 130
    try:
        simulation.write_csv(outputs.csv, simulation.result_rows(results))
        simulation.plot(results, outputs.picture, ml_bound=options.ml_bound)
    finally:
        print(simulation.format_table(results, options.ml_bound))
    print(f"\nWrote {outputs}")
    return 0


def _receiver_options(options: argparse.Namespace) -> dict[str, Any]:
    given = {name: getattr(options, name) for name in _RECEIVER_FLAGS}
    for text in options.option:
        name, _, value = text.partition("=")
        if not value:
            raise ValueError(f"write --option NAME=VALUE, not {text!r}")
        given[name] = value
    return {name: value for name, value in given.items() if value is not None}
