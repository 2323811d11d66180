"""Handing a message to Apprise."""

import logging
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from labsync.experiment.notify.addresses import describe_address, saved_addresses


@dataclass(frozen=True)
class Message:
    title: str
    body: str
    #: Apprise's "info", "success", "warning" or "failure".
    level: str = "info"


def send(message: Message, address: str) -> bool:
    """False if the server did not take it. This may last as long as Apprise's time limits."""
    from apprise import Apprise, NotifyFormat

    sender = Apprise()
    try:
        # Told that it is plain text, Apprise escapes it for the services that show HTML.
        sent = sender.add(address) and sender.notify(
            message.body, message.title, message.level, NotifyFormat.TEXT
        )
    except Exception:  # Its text may hold the address.
        sent = False
    if not sent:
        logging.warning("%s did not take “%s”.", describe_address(address), message.title)
    return bool(sent)


def send_to_all(message: Message) -> list[bool]:
    """Side by side, so that a dead server does not hold up the others."""
    addresses = saved_addresses()
    with ThreadPoolExecutor(len(addresses) or 1) as pool:
        return list(pool.map(lambda address: send(message, address), addresses))
