"""Where notifications go. An address holds a secret, so it is kept in the user's own folder."""

import json
import logging
from pathlib import Path

from labsync.base.errors import InputError
from labsync.base.files import whole_file
from labsync.base.places import state_dir

MOST_ADDRESSES = 20
_LONGEST_ADDRESS = 2000

# At some levels Apprise and its HTTP library log whole addresses.
for _name in ("apprise", "urllib3"):
    logging.getLogger(_name).propagate = False
    logging.getLogger(_name).addHandler(logging.NullHandler())


def saved_addresses() -> list[str]:
    try:
        return [str(address) for address in json.loads(_file().read_bytes())["addresses"]]
    except FileNotFoundError:
        return []
    except (OSError, ValueError, LookupError, TypeError):
        raise InputError(
            f"{_file()}: cannot be read. Delete it, and add the addresses again."
        ) from None


def add_address(address: str) -> None:
    address, saved = address.strip(), saved_addresses()
    if len(address) > _LONGEST_ADDRESS or describe_address(address) is None:
        raise InputError(
            "That is no address that Apprise knows. Write it like ntfys://my-topic or "
            "mailto://user:password@example.com, in quotes."
        )
    if len(saved) >= MOST_ADDRESSES:
        raise InputError(f"There are {MOST_ADDRESSES} addresses already. Remove one first.")
    _save(list(dict.fromkeys([*saved, address])))


def remove_address(which: str) -> None:
    """By its number in the list, from 1, or by the address itself."""
    saved = saved_addresses()
    kept = [one for number, one in enumerate(saved, 1) if which.strip() not in (str(number), one)]
    if kept == saved:
        raise InputError("There is no such address. `labsync notify list` shows their numbers.")
    _save(kept)


def describe_address(address: str) -> str | None:
    """The service and its server, if it has one. Any other part may be the secret."""
    from apprise import Apprise

    try:
        service = Apprise.instantiate(address)
    except (ValueError, TypeError):
        return None
    if service is None:
        return None
    # In many addresses a token or topic stands in the server's place, but has no dot or port.
    host = service.host or ""
    named = service.port or (service.password and "." in host) or host == "localhost"
    return f"{service.service_name} at {host}" if named else str(service.service_name)


def described_addresses() -> list[str]:
    return [describe_address(one) or "No longer understood" for one in saved_addresses()]


def _save(addresses: list[str]) -> None:
    with whole_file(_file(), replace=True) as scratch:
        scratch.touch(mode=0o600)
        scratch.write_text(json.dumps({"format": 1, "addresses": addresses}), encoding="utf-8")


def _file() -> Path:
    return state_dir("notify") / "addresses.json"
