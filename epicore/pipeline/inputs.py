"""The first steps of a run: files to records, and records to a graph."""

from dataclasses import dataclass

import polars as pl

from epicore.ingest import Contacts, NodeTable, read_contacts, read_nodes
from epicore.pipeline.notes import note_rows
from epicore.store.graph import Graph, build_graph
from epicore.store.writing import Tables
from epicore.study.sections import Study


@dataclass(frozen=True, eq=False)
class Inputs:
    contacts: Contacts
    node_table: NodeTable | None

    def tables(self) -> list[Tables]:
        """The account of every file and row."""
        cautions = self.contacts.cautions
        remarks = [note for note in self.contacts.notes if note not in cautions]
        tables = [_account(self.contacts, "contacts") | {"notes": note_rows(cautions, remarks)}]
        if self.node_table is not None:
            notes = note_rows(remarks=self.node_table.notes)
            tables.append(_account(self.node_table, "nodes") | {"notes": notes})
        return list(tables)


def ingest(study: Study) -> Inputs:
    """Read the study's files."""
    node_table = read_nodes(study.nodes, study.folder) if study.nodes else None
    return Inputs(read_contacts(study.contacts, study.folder), node_table)


def make_graph(inputs: Inputs) -> Graph:
    """Build nodes, edges and contacts."""
    contacts = inputs.contacts
    node_table = inputs.node_table.nodes if inputs.node_table else None
    return build_graph(contacts.records, node_table, contacts.clock.period, contacts.directed)


def _account(read: Contacts | NodeTable, role: str) -> dict[str, pl.DataFrame]:
    return {
        "input_files": read.files.with_columns(role=pl.lit(role)),
        "rejected_rows": read.rejected,
    }
