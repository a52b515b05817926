import sys
from pathlib import Path

# The quick measurements here share their code with the full ones.
sys.path.append(str(Path(__file__).resolve().parents[2] / "benchmarks"))
