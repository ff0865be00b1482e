"""Reading a file that another program holds open on Windows."""

import os
import sys
from pathlib import Path

_GENERIC_READ = 0x80000000
_SHARE_READ_WRITE_DELETE = 0x7
_OPEN_EXISTING = 3


def read_shared(path: Path) -> bytes:
    """The bytes of a file, even of a workbook that is open in Excel.

    Windows opens a file only for a program that tolerates all that its other users may do. Excel
    can hold the right to delete a workbook, as it does in synchronised folders, and Python's `open`
    does not tolerate that.
    """
    try:
        return path.read_bytes()
    except PermissionError:
        if sys.platform == "win32":
            import ctypes
            import msvcrt
            from ctypes.wintypes import DWORD, HANDLE, LPCWSTR, LPVOID

            create = ctypes.WinDLL("kernel32").CreateFileW
            create.argtypes = [LPCWSTR, DWORD, DWORD, LPVOID, DWORD, DWORD, HANDLE]
            create.restype = HANDLE
            handle = create(
                str(path), _GENERIC_READ, _SHARE_READ_WRITE_DELETE, None, _OPEN_EXISTING, 0, None
            )
            if handle != HANDLE(-1).value:
                with os.fdopen(msvcrt.open_osfhandle(handle, os.O_RDONLY), "rb") as stream:
                    return stream.read()
        raise
