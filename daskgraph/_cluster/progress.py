"""The bar that counts workers as they connect."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from daskgraph._config import setting


@contextlib.contextmanager
def worker_bar(total: int) -> Iterator[Callable[[int, str], None]]:
    """Gives a function to call with the number of workers so far and a note on the rest."""
    from tqdm.auto import tqdm

    wanted = setting("progress")
    if wanted == "auto":
        wanted = sys.stderr.isatty() or "ipykernel" in sys.modules
    layout = "{desc}: {n} of {total} |{bar}| {elapsed}{postfix}"
    with tqdm(
        desc="workers",
        total=total,
        bar_format=layout,
        disable=not wanted,
        miniters=0,
        mininterval=1,
    ) as bar:

        def show(workers: int, note: str) -> None:
            bar.set_postfix_str(note, refresh=False)
            bar.update(workers - bar.n)

        yield show
