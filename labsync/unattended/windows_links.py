"""Windows' shortcut files, written by the shell's own IShellLinkW."""

import ctypes
import sys
import uuid
from pathlib import Path

assert sys.platform == "win32"

_SHELL_LINK, _I_SHELL_LINK, _I_PERSIST_FILE = (
    uuid.UUID(f"{number:08x}-0000-0000-c000-000000000046").bytes_le
    for number in (0x21401, 0x214F9, 0x10B)
)
_IN_PROCESS = 1
_DESKTOP, _PROGRAMS = 0x10, 0x02
# The methods' places in the interfaces' tables.
_QUERY, _RELEASE, _SAVE = 0, 2, 6
_SET_DESCRIPTION, _SET_FOLDER, _SET_ARGUMENTS, _SET_ICON, _SET_PATH = 7, 9, 11, 17, 20


def desktop_and_start_menu() -> list[Path]:
    """Asked of the shell, since OneDrive and the like move the desktop."""
    folders = []
    for which in (_DESKTOP, _PROGRAMS):
        name = ctypes.create_unicode_buffer(260)
        ctypes.oledll.shell32.SHGetFolderPathW(None, which, None, 0, name)
        folders.append(Path(name.value))
    return folders


def write_link(path: Path, target: Path, arguments: str, icon: Path, about: str) -> None:
    link, file = ctypes.c_void_p(), ctypes.c_void_p()
    ctypes.windll.ole32.CoInitialize(None)
    ctypes.oledll.ole32.CoCreateInstance(
        _SHELL_LINK, None, _IN_PROCESS, _I_SHELL_LINK, ctypes.byref(link)
    )
    try:
        _call(link, _SET_PATH, str(target))
        _call(link, _SET_ARGUMENTS, arguments)
        _call(link, _SET_FOLDER, str(Path.home()))
        _call(link, _SET_DESCRIPTION, about)
        _call(link, _SET_ICON, str(icon), 0)
        _call(link, _QUERY, _I_PERSIST_FILE, ctypes.byref(file))
        _call(file, _SAVE, str(path), 1)
    finally:
        for interface in filter(None, (file, link)):
            _call(interface, _RELEASE)


def _call(interface: ctypes.c_void_p, method: int, *arguments: object) -> None:
    table = ctypes.cast(interface, ctypes.POINTER(ctypes.POINTER(ctypes.c_void_p)))[0]
    kinds = [ctypes.c_void_p] * (1 + len(arguments))
    ctypes.WINFUNCTYPE(ctypes.HRESULT, *kinds)(table[method])(interface, *arguments)
