"""Questions about the disk on which a folder lies, or would lie."""

import shutil
from pathlib import Path

import psutil

from labsync.base.errors import InputError

_NETWORK_SYSTEMS = ("nfs", "cifs", "smb", "afp", "afs", "9p", "ceph", "lustre", "fuse.sshfs", "dav")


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
