"""A progress bar on standard error."""

import contextlib
import sys
from collections.abc import Callable, Iterator

_LOG_SECONDS = 10


@contextlib.contextmanager
def progress_bar(visible: bool) -> Iterator[Callable[[float, str], None]]:
    """Gives `show(share done, status)`. A log file gets far fewer updates than a terminal."""
    from tqdm import tqdm

    with tqdm(
        total=1.0,
        disable=not visible,
        miniters=0,
        mininterval=0.1 if sys.stderr.isatty() else _LOG_SECONDS,
        bar_format="{percentage:3.0f}%|{bar:20}| {elapsed}  {desc}",
    ) as bar:

        def show(share: float, status: str) -> None:
            bar.set_description_str(status, refresh=False)
            bar.n = share
            bar.update(0)

        yield show
