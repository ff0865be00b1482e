"""A Prefect server on loopback that lives only as long as the process that started it.

Run as a script, it prints its port, serves, and ends when its standard input closes. That happens
however the parent ends, so no server is ever left behind. Its data is in a temporary folder.
"""

import asyncio
import os
import shutil
import socket
import sys
import threading


def main(home: str) -> None:
    listener = socket.create_server(("127.0.0.1", 0))
    print(listener.getsockname()[1], flush=True)
    threading.Thread(target=_end_with_parent, args=(home,), daemon=True).start()
    asyncio.run(_serve(listener))


def _end_with_parent(home: str) -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    shutil.rmtree(home, ignore_errors=True)
    os._exit(0)


async def _serve(listener: socket.socket) -> None:
    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.server.database import provide_database_interface
    from sqlalchemy.schema import CreateIndex, CreateTable

    # Making the tables directly takes a moment; replaying Prefect's migrations takes seconds.
    database = provide_database_interface()
    async with (await database.engine()).begin() as connection:
        for table in database.Base.metadata.tables.values():
            await connection.execute(CreateTable(table))
            for index in table.indexes:
                if index.unique:
                    await connection.execute(CreateIndex(index, if_not_exists=True))
    app = create_app(ephemeral=True, final=True)
    await uvicorn.Server(uvicorn.Config(app, log_level="error")).serve([listener])


if __name__ == "__main__":
    main(sys.argv[1])
