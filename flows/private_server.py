"""A Prefect server on loopback that lives only as long as the process that started it.

Run as a script with a port, it prints the port that it got, serves, and ends when its standard
input closes. That happens however the parent ends, so no server is ever left behind. Given a folder
too, it is a throwaway: it has no scheduler, and deletes the folder at the end.
"""

import asyncio
import gc
import socket
import sys

from epicore.flows.lifetime import end_with_parent


def main(port: str, throwaway: str | None = None) -> None:
    listener = socket.create_server(("127.0.0.1", int(port)))
    print(listener.getsockname()[1], flush=True)
    end_with_parent(throwaway)
    asyncio.run(_serve(listener, throwaway is not None))


async def _serve(listener: socket.socket, throwaway: bool) -> None:
    gc.disable()  # start-up makes a million lasting objects, and collecting would only visit them
    import uvicorn
    from prefect.server.api.server import create_app

    if throwaway:
        await _create_tables()
    app = create_app(ephemeral=throwaway, final=True)
    gc.freeze()
    gc.enable()
    await uvicorn.Server(uvicorn.Config(app, log_level="error")).serve([listener])


async def _create_tables() -> None:
    """This takes a moment, where replaying Prefect's migrations takes seconds."""
    from prefect.server.database import provide_database_interface
    from sqlalchemy.schema import CreateIndex, CreateTable

    database = provide_database_interface()
    async with (await database.engine()).begin() as connection:
        for table in database.Base.metadata.tables.values():
            await connection.execute(CreateTable(table))
            for index in table.indexes:
                if index.unique:
                    await connection.execute(CreateIndex(index, if_not_exists=True))


if __name__ == "__main__":
    main(*sys.argv[1:])
