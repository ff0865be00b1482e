import ctypes
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from epicore import InputError
from epicore.ingest.formats.files import find_files, load_file


def found(folder, *patterns):
    return [path.name for path in find_files(patterns, folder)]


def test_a_pattern_passes_over_lock_files(tmp_path):
    data = ["a.csv", "moves.xlsx", "~$export.csv"]
    for name in [*data, "~$moves.xlsx", "~$gone.XLSM", "~$a.csv", ".~lock.a.csv#", "Thumbs.db"]:
        (tmp_path / name).touch()
    assert found(tmp_path, "*.xlsx") == ["moves.xlsx"]
    assert found(tmp_path, "*") == data
    with pytest.raises(InputError, match="No file matches"):
        found(tmp_path, ".*")


def test_a_lock_file_in_a_list_from_the_shell_is_passed_over_even_when_gone(tmp_path):
    (tmp_path / "moves.xlsx").touch()
    assert found(tmp_path, "moves.xlsx", "~$moves.xlsx") == ["moves.xlsx"]
    with pytest.raises(InputError, match="is a lock file"):
        found(tmp_path, "~$moves.xlsx")


def hold_open_on_windows(monkeypatch, rights):
    """Windows' rule: a file opens only if the opener shares every right that the holder has."""

    def create_file(name, access, sharing, *_):
        if rights is None or rights & ~sharing or access != 0x80000000:
            return ctypes.c_void_p(-1).value
        return os.open(name, os.O_RDONLY)

    def refuse(_):
        raise PermissionError(13, "Permission denied")

    kernel = SimpleNamespace(CreateFileW=create_file)
    monkeypatch.setattr(ctypes, "WinDLL", lambda _: kernel, raising=False)
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(open_osfhandle=lambda h, _: h))
    monkeypatch.setattr(Path, "read_bytes", refuse)
    monkeypatch.setattr(sys, "platform", "win32")


def test_a_workbook_that_is_open_in_excel_is_read_on_windows(tmp_path, monkeypatch):
    path = tmp_path / "moves.xlsx"
    path.write_bytes(b"saved")
    with monkeypatch.context() as patch:
        hold_open_on_windows(patch, rights=0b111)  # to read, write and delete
        assert load_file(path, tmp_path)[1] == b"saved"
        hold_open_on_windows(patch, rights=None)  # it shares nothing
        with pytest.raises(InputError, match=r"Permission denied.*close it"):
            load_file(path, tmp_path)
