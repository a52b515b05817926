"""Pictures of a parity-check matrix."""

import io
import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from turbomimo.codes.code import Code

_BRAILLE_DOTS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
_SHADES = " .:+*#"
_IMAGE_CELLS = 700


def as_text(code: Code, width: int, braille: bool = True) -> str:
    """At most `width` characters wide: a dot for each square of H that holds a one, or, where
    most squares would, a shade for how many."""
    matrix = code.parity_check
    side = math.ceil(max(matrix.shape) / (2 * width))
    dots = _counts(matrix, side, side) > 0
    if braille and (side == 1 or dots.mean() < 0.5):
        dots = np.pad(dots, ((0, -len(dots) % 4), (0, -dots.shape[1] % 2)))
        cells = np.einsum("aibj,ij->ab", dots.reshape(len(dots) // 4, 4, -1, 2), _BRAILLE_DOTS)
        return "\n".join("".join(chr(0x2800 + cell) for cell in row) for row in cells)
    side = math.ceil(max(matrix.shape) / width)
    counts = _counts(matrix, side if side == 1 else 2 * side, side)
    levels = np.ceil(counts / counts.max() * (len(_SHADES) - 1)).astype(int)
    return "\n".join("".join(_SHADES[level] for level in row) for row in levels)


def as_image(code: Code, image_format: str) -> bytes:
    """H in one of Matplotlib's file formats, with the unsent columns tinted."""
    from matplotlib.figure import Figure

    side = math.ceil(max(code.m, code.n) / _IMAGE_CELLS)
    counts = _counts(code.parity_check, side, side)
    figure = Figure(figsize=(8, 1.1 + 7.2 * min(code.m / code.n, 1)), dpi=120, layout="constrained")
    axes = figure.subplots()
    extent = (-0.5, counts.shape[1] * side - 0.5, counts.shape[0] * side - 0.5, -0.5)
    axes.imshow(counts, cmap="gray_r", vmin=0, vmax=np.median(counts[counts > 0]), extent=extent)
    unsent = np.bincount(code.sent, minlength=code.n) == 0
    runs = np.flatnonzero(np.diff(np.r_[0, unsent, 0])).reshape(-1, 2)
    if len(runs):
        spans = [(start - 0.5, stop - start) for start, stop in runs]
        axes.broken_barh(spans, (-0.5, code.m), facecolor="tab:orange", alpha=0.25)
    axes.set(
        xlim=(-0.5, code.n - 0.5),
        ylim=(code.m - 0.5, -0.5),
        xlabel="bit (tinted: not sent)" if len(runs) else "bit",
        ylabel="check",
    )
    axes.set_title(code.name.replace("$", r"\$"))
    file = io.BytesIO()
    figure.savefig(file, format=image_format)
    return file.getvalue()


def _counts(matrix: sparse.csr_matrix, height: int, width: int) -> NDArray[np.int64]:
    """The ones in each cell of a grid over the matrix."""
    rows, columns = matrix.nonzero()
    counts = np.zeros((-(-matrix.shape[0] // height), -(-matrix.shape[1] // width)), np.int64)
    np.add.at(counts, (rows // height, columns // width), 1)
    return counts
