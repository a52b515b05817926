"""Companion's compiler, run in this Python and with our block definitions."""

import logging
from functools import cache
from pathlib import Path
from typing import Any

import gnuradio.gr as gr
from gnuradio.grc.core import Messages
from gnuradio.grc.core.platform import Platform

from turbomimo import resources


@cache
def platform() -> Any:
    """Companion's library of blocks."""
    parts = gr.major_version(), gr.api_version(), gr.minor_version()
    library = Platform(
        name="turbomimo", prefs=gr.prefs(), version=gr.version(), version_parts=parts
    )
    ours = str(resources.block_definitions())
    # The last definition wins, and an older install may be on the usual paths.
    logging.getLogger("gnuradio.grc.core.platform").setLevel(logging.ERROR)  # it warns of each
    library.build_library([*(path for path in library.config.block_paths if path != ours), ours])
    return library


def generate(grc_file: Path, folder: Path | str) -> Path:
    """Writes the Python program of a flowgraph into a folder, and returns its path."""
    flowgraph = platform().make_flow_graph(str(grc_file))
    flowgraph.rewrite()
    flowgraph.validate()
    if not flowgraph.is_valid():
        raise ValueError(f"{grc_file} is not valid: " + " ".join(flowgraph.get_error_messages()))
    generator = platform().Generator(flowgraph, str(folder))
    # A flowgraph that runs to its end would be warned, needlessly, that it has no throttle.
    messengers, Messages.MESSENGERS_LIST = Messages.MESSENGERS_LIST, []
    try:
        generator.write()
    finally:
        Messages.MESSENGERS_LIST = messengers
    return Path(generator.file_path)
