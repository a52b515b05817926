"""Stream tags: the outcome of each frame, and upstream tags carried to their frame."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from gnuradio import gr
from gnuradio.turbomimo.messages import with_fields
from turbomimo import Status

DECODED = pmt.intern("decoded")


def outcomes(status: NDArray[Any], iterations: NDArray[Any]) -> list[Any]:
    """For each frame, a PMT dictionary of `ok`, `status` and `iterations`."""
    keys = iterations.astype(np.int64) * len(Status) + status
    return list(map(_outcome, keys.tolist()))


@cache  # building a dictionary takes longer than receiving a frame
def _outcome(key: int) -> Any:
    iterations, value = divmod(key, len(Status))
    status = Status(value)
    fields = {"iterations": iterations, "status": status.name.lower(), "ok": bool(status)}
    return with_fields(pmt.make_dict(), fields)


def mark_frames(block: Any, values: Sequence[Any], length: int) -> None:
    """Tags the first item of each of the next frames on output 0."""
    # One tag object and the shortest way into C++, as this is the only Python run per frame.
    add = block.detail().add_item_tag
    tag = gr.tag_t()
    tag.key, tag.srcid = DECODED, block.alias_pmt()
    offset = block.nitems_written(0)
    for value in values:
        tag.offset = offset
        tag.value = value
        add(0, tag)
        offset += length


def upstream(block: Any, ports: int, items: int) -> list[tuple[int, Any]]:
    """The tags on the next input items, each with its item's place.

    A tag that several antennas carry at the same place counts once.
    """
    found: dict[int, list[Any]] = {}
    for port in range(ports):
        first = block.nitems_read(port)
        tags = block.get_tags_in_range(port, first, first + items)
        fresh = [tag for tag in tags if not _among(tag, found.get(tag.offset - first, ()))]
        for tag in fresh:
            found.setdefault(tag.offset - first, []).append(tag)
    return [(place, tag) for place in sorted(found) for tag in found[place]]


def _among(tag: Any, others: Sequence[Any]) -> bool:
    return any(pmt.eq(tag.key, other.key) and pmt.equal(tag.value, other.value) for other in others)
