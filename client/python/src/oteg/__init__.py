"""Client for oteg, which learns a user x item x time tensor one event at a time."""

from oteg.aio import AsyncClient
from oteg.calls import Cell, Event, Filter, Id, Item, Slice, User
from oteg.client import Client
from oteg.config import ModelConfig
from oteg.connection import OtegError, Tls

__all__ = [
    "AsyncClient", "Cell", "Client", "Event", "Filter", "Id", "Item", "ModelConfig", "OtegError",
    "Slice", "Tls", "User",
]
