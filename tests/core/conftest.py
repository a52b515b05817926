import pytest

import turbomimo as tm


@pytest.fixture(scope="session")
def code():
    return tm.Code.load("regular-256-128")


@pytest.fixture(scope="session")
def reference_code(shared):
    return tm.Code.load(shared / "reference" / "regular-256-128.alist")


@pytest.fixture(params=tm.simd.targets())
def every_simd_target(request):
    tm.simd.use(request.param)
    assert tm.simd.target() == request.param
    yield
    tm.simd.use(tm.simd.targets()[0])
