"""Questions about the disk on which a folder lies, or would lie."""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from labsync.base.errors import InputError

_NETWORK_SYSTEMS = ("nfs", "cifs", "smb", "afp", "afs", "9p", "ceph", "lustre", "fuse.sshfs", "dav")
#: For each client: the names that it gives its folder, and what it keeps in that folder.
_SYNC_CLIENTS = {
    "OneDrive": (r"onedrive( ?- ?.+)?", ()),
    "Dropbox": (r"dropbox( \(.+\)|-.+)?|.+ dropbox", (".dropbox.cache",)),
    "Google Drive": (r"google ?drive(-.+)?|my drive|shared drives", (".tmp.driveupload",)),
    "iCloud": (r"icloud ?drive|mobile documents", ()),
    "Nextcloud or ownCloud": (r"(nextcloud|owncloud|sciebo)\d*", (".sync_*.db", "._sync_*.db")),
    "Box": (r"box[- ](box|sync)", ()),
    "Seafile": (r"seafile|seadrive", ()),
    "Synology Drive": (r"synology ?drive", (".SynologyWorkingDirectory",)),
    "Syncthing": (r"syncthing", (".stfolder",)),
}


def free_bytes(folder: Path) -> int:
    try:
        place = folder.resolve()
        # On Windows even the drive may be missing.
        place = next((p for p in (place, *place.parents) if p.exists()), place)
        return shutil.disk_usage(place).free
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be reached ({error.strerror}). Choose another folder."
        ) from error


def is_network_share(folder: Path) -> bool:
    folder = folder.resolve()
    if folder.drive.startswith("\\\\"):
        return True
    above = [m for m in psutil.disk_partitions(all=True) if folder.is_relative_to(m.mountpoint)]
    mount = max(above, key=lambda mount: len(mount.mountpoint), default=None)
    return mount is not None and (
        mount.fstype.startswith(_NETWORK_SYSTEMS) or "remote" in mount.opts.split(",")
    )


def sync_client(folder: Path) -> str | None:
    """The program that seems to keep this folder in step with another computer."""
    folder = folder.resolve()
    for client, root in _declared_roots():
        if folder.is_relative_to(Path(root).resolve()):
            return client
    for place in (folder, *folder.parents):
        for client, (names, marks) in _SYNC_CLIENTS.items():
            with suppress(OSError):
                if re.fullmatch(names, place.name, re.I) or any(any(place.glob(m)) for m in marks):
                    return client
    return None


def _declared_roots() -> Iterator[tuple[str, str | Path]]:
    for name in ("OneDrive", "OneDriveCommercial", "OneDriveConsumer"):
        if root := os.environ.get(name):
            yield "OneDrive", root
    if sys.platform == "darwin":
        for name in ("Desktop", "Documents"):
            if (Path.home() / "Library/Mobile Documents/com~apple~CloudDocs" / name).is_symlink():
                yield "iCloud", Path.home() / name
