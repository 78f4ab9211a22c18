"""What Qt needs of a Linux system. `bootstrap.py` runs this file, so it imports no package."""

import ctypes
import sys
from pathlib import Path

# Each library with the Debian package that holds it. Their dependencies bring the rest.
LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-shape.so.0": "libxcb-shape0",
}


def missing_packages() -> list[str]:
    if sys.platform != "linux":
        return []
    missing = [package for library, package in LIBRARIES.items() if not _can_load(library)]
    if not any(Path("/usr/share/fonts").rglob("*.[to]t[fc]")):
        missing.append("fonts-dejavu-core")
    return missing


def install_command(packages: list[str]) -> str:
    return f"sudo sh -c 'apt-get update && apt-get install -y {' '.join(packages)}'"


def advice() -> str:
    """What to do when Qt does not start."""
    if missing := missing_packages():
        return f"On Debian or Ubuntu, install what is missing with:\n  {install_command(missing)}"
    return "Set QT_DEBUG_PLUGINS=1 to see why, or install PySide6-Essentials again."


def _can_load(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
