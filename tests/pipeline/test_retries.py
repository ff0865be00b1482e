"""Only errors that may pass by themselves are tried again."""

import errno
import os

import duckdb
import pytest

import epicore
from epicore.pipeline import fingerprints, retries


def wrapped(cause):
    try:
        try:
            raise cause
        except Exception:
            raise epicore.InputError("The file cannot be read.") from None
    except epicore.InputError as error:
        return error


@pytest.mark.parametrize(
    ("error", "passes"),
    [
        (OSError(errno.ESTALE, "stale"), True),
        (duckdb.IOException(f"Could not write: {os.strerror(errno.EIO)}"), True),
        (duckdb.IOException(f"Could not write: {os.strerror(errno.ENOSPC)}"), False),
        (OSError(errno.ENOSPC, "full"), False),
        (OSError(errno.ENOENT, "missing"), False),
        (ValueError("no date"), False),
    ],
)
def test_an_error_is_judged_by_its_cause(error, passes):
    assert retries.may_pass(error) == retries.may_pass(wrapped(error)) == passes


@pytest.mark.parametrize("failures", [2, 3])
def test_the_first_look_at_the_files_is_repeated_after_each_pause(published, monkeypatch, failures):
    errors, stamp = [OSError(errno.EIO, "faltering")] * failures, fingerprints._stamp

    def faltering(path):
        if errors:
            raise errors.pop()
        return stamp(path)

    monkeypatch.setattr(retries, "RETRY_SECONDS", (0, 0))
    monkeypatch.setattr(fingerprints, "_stamp", faltering)
    if failures == 2:
        assert not epicore.run_study(published, direct=True).changed
    else:
        with pytest.raises(epicore.InputError, match="faltering"):
            epicore.run_study(published, direct=True)
