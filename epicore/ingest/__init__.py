"""Users' files to clean records."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from epicore.ingest.contacts import read_contacts
    from epicore.ingest.files import find_files
    from epicore.ingest.network import read_network
    from epicore.ingest.nodes import read_nodes
    from epicore.ingest.options import ContactOptions, NodeOptions
    from epicore.ingest.results import Clock, Contacts, NodeTable

__all__ = [
    "Clock",
    "ContactOptions",
    "Contacts",
    "NodeOptions",
    "NodeTable",
    "find_files",
    "read_contacts",
    "read_network",
    "read_nodes",
]

# Names load on first use, so that checking a study file does not wait for Polars.
_MODULES = {
    "contacts": ["read_contacts"],
    "files": ["find_files"],
    "network": ["read_network"],
    "nodes": ["read_nodes"],
    "options": ["ContactOptions", "NodeOptions"],
    "results": ["Clock", "Contacts", "NodeTable"],
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"epicore.ingest.{module}"), name)
    raise AttributeError(f"module 'epicore.ingest' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
