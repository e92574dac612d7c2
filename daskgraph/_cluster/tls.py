"""A cluster's TLS credentials, and the private files from which its workers read them."""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

from distributed import Security

WORKER_FILES = ("ca-file", "cert", "key")  # each is also a worker's option, after --tls-


def credentials(setting: bool | Security) -> Security | None:
    return Security.temporary() if setting is True else setting or None


@contextlib.contextmanager
def worker_files(security: Security | None, shared: str) -> Iterator[dict[str, str]]:
    """The path of each of ``WORKER_FILES``. Those that had to be written are removed on exit."""
    if security is None:
        yield {}
        return
    parts = security.get_tls_config_for_role("worker")
    Path(shared).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="keys-", dir=shared) as private:
        paths = {}
        for name in WORKER_FILES:
            part = parts[name.replace("-", "_")]
            if part and "\n" in part:  # how Dask tells the contents of a file from its path
                path = Path(private, name)
                path.touch(mode=0o600)
                path.write_text(part, "ascii")
                paths[name] = str(path)
            elif part:
                paths[name] = str(Path(part).absolute())
        yield paths
