"""A real PostgreSQL server on loopback, for tests and benchmarks.

A test module gets one with `from tests.postgres import postgres`.
"""

import os
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import polars as pl
import pytest

VARIABLE, PASSWORD = "REGISTER_PASSWORD", "Zq7x@/:% #'Kw9v"
"""The password has the signs that an address would have to escape."""
_TYPES = {pl.Date: "date", pl.Float64: "float8", pl.Float32: "float4"}


class NoServer(Exception):
    """This machine cannot run one."""


@dataclass(frozen=True)
class Server:
    programs: Path
    folder: Path
    port: int
    user: str | None
    """Who runs it, since PostgreSQL refuses to run as root."""

    @property
    def url(self) -> str:
        return f"postgresql://vet:${{{VARIABLE}}}@127.0.0.1:{self.port}/postgres"

    def connect(self):
        import psycopg

        where = {"host": "127.0.0.1", "port": self.port, "dbname": "postgres"}
        return psycopg.connect(**where, user="vet", password=PASSWORD, autocommit=True)

    def execute(self, statements: str) -> None:
        with self.connect() as connection:
            connection.execute(statements)

    def load(self, table: str, rows: pl.DataFrame) -> None:
        """Make the table anew from a frame."""
        columns = ", ".join(
            f'"{name}" {"bigint" if kind.is_integer() else _TYPES.get(kind, "text")}'
            for name, kind in rows.schema.items()
        )
        with self.connect() as connection, connection.cursor() as cursor:
            cursor.execute(f"DROP TABLE IF EXISTS {table}; CREATE TABLE {table} ({columns})")
            with cursor.copy(f"COPY {table} FROM STDIN (FORMAT csv)") as copy:
                for batch in rows.iter_slices(100_000):
                    copy.write(batch.write_csv(include_header=False))

    def start(self) -> None:
        self.run("pg_ctl", "start", "--wait", "-D", "data", "-l", "log")

    def stop(self, mode: str = "fast", check: bool = True) -> None:
        self.run("pg_ctl", "stop", "--wait", "-D", "data", "-m", mode, check=check)

    def run(self, program: str, *arguments: str, check: bool = True) -> None:
        command = [self.programs / program, *arguments]
        done = subprocess.run(command, cwd=self.folder, user=self.user, capture_output=True)
        assert not (check and done.returncode), done.stderr.decode()


@contextmanager
def running_server() -> Iterator[Server]:
    """An empty server with the user vet. Raises `NoServer` with the reason if there can be none."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not (initdb := shutil.which("initdb") or next(reversed(debian), None)):
        raise NoServer("PostgreSQL's server is not installed: there is no initdb")
    if not find_spec("psycopg"):
        raise NoServer("psycopg, of the extra postgres, is not installed")
    user = "nobody" if os.name == "posix" and os.geteuid() == 0 else None
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory(prefix="epicore-postgres-") as scratch:
        server = Server(Path(initdb).resolve().parent, Path(scratch), port, user)
        (server.folder / "password").write_text(PASSWORD)
        try:
            for path in (scratch, server.folder / "password") if user else ():
                shutil.chown(path, user)
        except LookupError:
            raise NoServer("PostgreSQL does not run as root, and there is no user nobody") from None
        login = "--username=vet", "--pwfile=password", "--auth=scram-sha-256"
        server.run("initdb", "data", *login, "--no-sync", "--no-locale", "--encoding=UTF8")
        with (server.folder / "data" / "postgresql.conf").open("a") as settings:
            settings.write(
                f"listen_addresses = '127.0.0.1'\nport = {port}\nunix_socket_directories = ''\n"
                "fsync = off\ntimezone = 'Europe/Berlin'\ndatestyle = 'German'\n"
            )
        try:
            server.start()
            yield server
        finally:
            server.stop("immediate", check=False)


@pytest.fixture(scope="module")
def postgres():
    """A running `Server`, whose password is in the environment."""
    try:
        with running_server() as server, pytest.MonkeyPatch.context() as patched:
            patched.setenv(VARIABLE, PASSWORD)
            yield server
    except NoServer as reason:
        pytest.skip(str(reason))
