"""Client for oteg, which learns a user x item x time tensor one event at a time."""

from oteg.aio import AsyncClient
from oteg.calls import Arm, Cell, Event, Filter, Id, Item, ListReport, Slice, User
from oteg.client import Client
from oteg.config import ModelConfig
from oteg.connection import OtegError, Tls
from oteg.reporter import ReportCounts

__all__ = [
    "Arm", "AsyncClient", "Cell", "Client", "Event", "Filter", "Id", "Item", "ListReport",
    "ModelConfig", "OtegError", "ReportCounts", "Slice", "Tls", "User",
]
