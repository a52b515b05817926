import os
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import turbomimo as tm

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")
# A background job inherits an ignored Ctrl-C, and would hand that on to the programs under test.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared():
    """The folder of reference values and public matrices, beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "reference").is_dir():
        pytest.skip("the reference files at ../shared are absent")
    return folder


@pytest.fixture
def wireshark():
    """Runs one of Wireshark's programs, and returns what it prints."""

    def run(program, *words, stdin=None):
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")
        environment = os.environ | {"LD_PRELOAD": ""}  # editcap hangs under AddressSanitizer
        line = [program, *words]
        return subprocess.check_output(line, input=stdin, env=environment, timeout=60).decode()

    return run


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture(params=tm.simd.targets())
def every_simd_target(request):
    tm.simd.use(request.param)
    assert tm.simd.target() == request.param
    yield
    tm.simd.use(tm.simd.targets()[0])
