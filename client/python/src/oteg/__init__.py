"""Client for oteg, which learns a user x item x time tensor one event at a time."""

from oteg.aio import AsyncClient
from oteg.client import Client
from oteg.config import ModelConfig
from oteg.connection import OtegError, Tls
from oteg.reporter import ReportCounts
from oteg.rules import Boost, Cap, Exclusion, Filter, Pin, Placement, Range, Rule
from oteg.values import Arm, Cell, Event, Id, Item, ItemEdit, ListReport, Slice, User

__all__ = [
    "Arm", "AsyncClient", "Boost", "Cap", "Cell", "Client", "Event", "Exclusion", "Filter", "Id",
    "Item", "ItemEdit", "ListReport", "ModelConfig", "OtegError", "Pin", "Placement", "Range",
    "ReportCounts", "Rule", "Slice", "Tls", "User",
]
