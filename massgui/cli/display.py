"""Whether a window can open. Qt itself would abort, and blame the wrong library."""

import ctypes
import os
import sys

from massgui.errors import InputError

# Each library that Qt needs, and the Debian package that holds it.
_ALWAYS = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxkbcommon.so.0": "libxkbcommon0",
}
_FOR_X11 = {
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
}


def missing_packages(for_x11: bool = True) -> list[str]:
    """Return the Debian packages of those libraries that Qt needs and this system lacks."""
    if sys.platform != "linux":
        return []
    libraries = _ALWAYS | (_FOR_X11 if for_x11 else {})
    return [package for library, package in libraries.items() if not _loads(library)]


def has_display() -> bool:
    """Return whether there is a desktop on which a window can open."""
    if sys.platform != "linux" or os.environ.get("WAYLAND_DISPLAY"):
        return True
    if not os.environ.get("DISPLAY") or not _loads("libxcb.so.1"):
        return bool(os.environ.get("DISPLAY"))
    # DISPLAY often outlives its server, as in a terminal multiplexer.
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    failed = xcb.xcb_connection_has_error(connection)
    xcb.xcb_disconnect(connection)
    return not failed


def can_show_window() -> bool:
    """Return whether there is a display, or Qt has been told to do without one."""
    return os.environ.get("QT_QPA_PLATFORM", "") not in ("", "xcb") or has_display()


def check_display() -> None:
    """Raise InputError, with the remedy, if the window cannot open."""
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    needs_display = platform in ("", "xcb")
    if not can_show_window():
        raise InputError("there is no display; use massgui observe, which needs no window")
    if missing := missing_packages(needs_display and not os.environ.get("WAYLAND_DISPLAY")):
        raise InputError(f"Qt lacks system libraries; on Debian: apt install {' '.join(missing)}")


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
