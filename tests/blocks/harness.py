"""Runs flowgraphs for the tests, each under a time-out."""

import threading
import time

import numpy as np
import pmt

from gnuradio import blocks, gr

TIMEOUT = 60
_SUFFIXES = {"uint8": "b", "float32": "f", "complex64": "c"}


def source(array, vlen=1, tags=(), repeat=False):
    make = getattr(blocks, f"vector_source_{_SUFFIXES[array.dtype.name]}")
    return make(array.ravel().tolist(), repeat, vlen, list(tags))


def sink(dtype, vlen=1):
    return getattr(blocks, f"vector_sink_{_SUFFIXES[np.dtype(dtype).name]}")(vlen)


def tap(top, port, dtype, vlen=1):
    """A new vector sink on an output."""
    block = sink(dtype, vlen)
    top.connect(port, block)
    return block


def data(block, length):
    return np.array(block.data()).reshape(-1, length)


def tag(offset, key, value=0):
    return gr.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value)))


def tagged(block, key):
    """(offset, value) of each tag with this key that reached a vector sink."""
    found = map(gr.tag_to_python, block.tags())
    return [(each.offset, each.value) for each in found if each.key == key]


def finish(top):
    """Waits for a flowgraph to end by itself."""
    waiter = threading.Thread(target=top.wait, daemon=True)
    waiter.start()
    waiter.join(TIMEOUT)
    if waiter.is_alive():
        top.stop()
        raise AssertionError("the flowgraph hangs")


def run(top, *max_noutput_items):
    top.start(*max_noutput_items)
    finish(top)


def halt(top):
    top.stop()
    finish(top)


def wait_until(condition):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)


def stall(count):
    """The value at which a growing count comes to rest."""
    wait_until(count)
    deadline, before = time.monotonic() + TIMEOUT, None
    while (now := count()) != before:
        assert time.monotonic() < deadline, "the count keeps growing"
        before = now
        time.sleep(0.2)
    return now
