"""The bar that counts workers as they connect."""

import contextlib
from collections.abc import Callable, Iterator

from daskgraph._monitor.progress import progress_wanted


@contextlib.contextmanager
def worker_bar(total: int) -> Iterator[Callable[[int, str], None]]:
    """Gives a function to call with the number of workers so far and a note on the rest."""
    from tqdm.auto import tqdm

    layout = "{desc}: {n} of {total} |{bar}| {elapsed}{postfix}"
    with tqdm(
        desc="workers",
        total=total,
        bar_format=layout,
        disable=not progress_wanted(),
        miniters=0,
        mininterval=1,
    ) as bar:

        def show(workers: int, note: str) -> None:
            bar.set_postfix_str(note, refresh=False)
            bar.update(workers - bar.n)

        yield show
