"""The client's way to put the Rounds page on a scheduler, and to learn its address."""

import logging
import weakref
from typing import Any
from urllib.parse import urlsplit

from daskgraph._config import setting
from daskgraph._monitor.names import PLUGIN

logger = logging.getLogger("daskgraph")

# For each client, the scheduler that was offered the plugin, whether or not it could take it.
_offered: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()


async def offer_plugin(client: Any) -> None:
    try:
        if _offered.get(client) != client.scheduler.address:
            from daskgraph._monitor.plugin import RoundsPlugin

            _offered[client] = client.scheduler.address
            await client.register_plugin(RoundsPlugin())
    except Exception as error:
        logger.info("the scheduler cannot show the Rounds page: %r", error)


def install_page(client: Any) -> None:
    """Otherwise the first run does."""
    if setting("dashboard"):
        client.sync(offer_plugin, client)


def page_address(client: Any) -> str | None:
    """Install the page, and say where it is. None if the scheduler cannot serve it."""

    def path_of_page(dask_scheduler: Any) -> str | None:  # nested, so that it is sent by value
        return getattr(dask_scheduler.plugins.get(PLUGIN), "path", None)

    install_page(client)
    try:
        path = client.run_on_scheduler(path_of_page) if setting("dashboard") else None
        link = client.dashboard_link if path else None
    except Exception as error:
        logger.info("the Rounds page has no address: %r", error)
        return None
    if not link:
        return None
    # Dask's own link lacks the http_prefix. One that a site has set leads to the right folder.
    has_folder = urlsplit(link).path not in ("/status", "/", "")
    return link.removesuffix("/status").rstrip("/") + ("/rounds" if has_folder else path)
