"""Lets ctest's staged copy win over an editable install, whose finder comes before PYTHONPATH."""

import sys

sys.meta_path[:] = [finder for finder in sys.meta_path if "turbomimo" not in finder.__module__]
