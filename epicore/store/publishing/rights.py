"""Who may open a file that takes another's place."""

import errno
import os
import shutil
import stat
import sys
from contextlib import suppress
from pathlib import Path

_ACCESS_LISTS = ("system.posix_acl_access", "system.nfs4_acl")


def make_staging_folder(folder: Path) -> None:
    """A folder for files that will be moved to its parent, and must then have the parent's rights.

    On Windows a file made under `mkdir(mode=0o700)` stays private wherever it is moved. `chmod`
    changes no rights there, and elsewhere it closes the folder to others.
    """
    folder.mkdir()
    with suppress(OSError):  # some network mounts have no modes
        folder.chmod(stat.S_IMODE(folder.stat().st_mode) & ~0o077)


def copy_rights(old: Path, new: Path) -> None:
    """Give `new` the mode and access control list of `old`, and its owners as far as we may."""
    status = old.stat()
    if sys.platform != "win32":
        for owners in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, *owners)
    shutil.copymode(old, new)
    if sys.platform == "linux":
        ours, theirs = _access_lists(new), _access_lists(old)
        for name in ours.keys() - theirs.keys():  # inherited from the folder
            os.removexattr(new, name)
        for name, entries in theirs.items():
            if entries != ours.get(name):
                os.setxattr(new, name, entries)


def _access_lists(path: Path) -> dict[str, bytes]:
    found = {}
    for name in _ACCESS_LISTS:
        try:
            found[name] = os.getxattr(path, name)
        except OSError as error:
            if error.errno not in (errno.ENODATA, errno.ENOTSUP):
                raise
    return found
