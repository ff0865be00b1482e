# The public names. Each is loaded when it is first used.
from .contacts import read_contacts as read_contacts
from .formats.files import find_files as find_files
from .network import read_network as read_network
from .nodes import read_nodes as read_nodes
from .options import ContactOptions as ContactOptions, NodeOptions as NodeOptions
from .results import Clock as Clock, Contacts as Contacts, NodeTable as NodeTable
