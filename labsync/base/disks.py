"""Questions about the disk on which a folder lies, or would lie."""

import shutil
from pathlib import Path

import psutil

_NETWORK_SYSTEMS = ("nfs", "cifs", "smb", "afp", "afs", "9p", "ceph", "lustre", "fuse.sshfs", "dav")


def free_bytes(folder: Path) -> int:
    folder = folder.resolve()
    return shutil.disk_usage(next(p for p in (folder, *folder.parents) if p.exists())).free


def is_network_share(folder: Path) -> bool:
    folder = folder.resolve()
    if folder.drive.startswith("\\\\"):
        return True
    above = [m for m in psutil.disk_partitions(all=True) if folder.is_relative_to(m.mountpoint)]
    mount = max(above, key=lambda mount: len(mount.mountpoint), default=None)
    return mount is not None and (
        mount.fstype.startswith(_NETWORK_SYSTEMS) or "remote" in mount.opts.split(",")
    )
