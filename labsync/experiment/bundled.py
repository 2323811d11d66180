"""Copying the bundled protocols and profiles out, for editing."""

from pathlib import Path
from typing import get_args

from labsync.base.files import whole_file
from labsync.base.places import BundledKind, bundled_files


def copy_bundled(folder: Path) -> tuple[list[Path], list[Path]]:
    """Returns the files copied, and those left as they were because they existed."""
    copied: list[Path] = []
    kept: list[Path] = []
    for kind in get_args(BundledKind):
        for source in bundled_files(kind).values():
            target = folder / kind / source.name
            if target.exists():
                kept.append(target)
                continue
            with whole_file(target) as scratch:
                scratch.write_bytes(source.read_bytes())
            copied.append(target)
    return copied, kept
