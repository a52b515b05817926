import pytest

import turbomimo as tm


@pytest.fixture(scope="session")
def code():
    return tm.Code.load("regular-256-128")


@pytest.fixture(scope="session")
def reference_code(shared):
    return tm.Code.load(shared / "reference" / "regular-256-128.alist")
