"""Client for oteg, which learns a user x item x time tensor one event at a time."""

from oteg.aio import AsyncClient
from oteg.calls import Cell, Event, Filter, Id, Item, Slice
from oteg.client import Client
from oteg.connection import OtegError, Tls
from oteg.v1.model_pb2 import ModelConfig

__all__ = [
    "AsyncClient", "Cell", "Client", "Event", "Filter", "Id", "Item", "ModelConfig", "OtegError",
    "Slice", "Tls",
]
