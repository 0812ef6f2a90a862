"""What a caller passes in: ids, events, items and users."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

Id = int | str
"""An index or a key, as the model has. To a model with keys, an integer is its decimal text."""

Slice = int | str | datetime.datetime | None
"""An index, a context, a time with a zone, or None when the model has one slice."""

Cell = tuple[Id, Id] | tuple[Id, Id, Slice]


@dataclass(frozen=True)
class Event:
    """Feedback on one cell: either what was observed, or the gradient of the caller's loss.

    To a ranking model an event with neither is a click. A value above 0 is a weight, 0 is an item
    shown and passed over, and below 0 is a dislike.
    """

    user: Id
    item: Id
    slice: Slice = None
    value: float | None = None
    gradient: float | None = None
    served: float | None = None
    """The prediction that a late gradient was taken at."""
    request_id: str = ""
    """Made up if empty, so that a retry is never learnt twice."""
    time: datetime.datetime | None = None
    """When it happened, with a zone. On a model with a clock, it stands in for the slice."""
    type: str = ""
    """For a ranking model: what kind of event it was, such as "buy"."""
    tags: Sequence[str] = ()
    """For a ranking model: its context, such as "device:mobile"."""
    list_id: str = ""
    """The list in which the item was clicked."""
    amount: float | None = None
    """The money that was paid, or if negative, refunded."""
    bookmark: tuple[str, int] | None = None
    """A name and a position, to which the model's bookmark moves as the event is learnt."""


@dataclass(frozen=True)
class ListReport:
    """Says that a list was shown: which of its items, in order."""

    list_id: str
    user: Id | None
    items: Sequence[Id]
    time: datetime.datetime | None = None


@dataclass(frozen=True)
class Arm:
    """One of the models behind an alias. With no share it is a shadow, and only takes writes."""

    model: str
    share: float
    best_sellers: bool = False


@dataclass(frozen=True)
class Item:
    """An item of the catalogue. Once hidden, or from `expire_time` on, it is not recommended."""

    item: Id
    tags: Sequence[str] = ()
    hidden: bool = False
    expire_time: datetime.datetime | None = None
    title: str = ""
    numbers: Mapping[str, float] = field(default_factory=dict, hash=False)
    """Such as {"price": 4.5}. A model never learns from one whose name starts with "_"."""
    labels: Sequence[str] = ()
    """Like tags, but only for filters and rules: a model never learns from them."""


@dataclass(frozen=True)
class ItemEdit:
    """Changes some of an item's tags, labels and numbers. Removals come first."""

    item: Id
    add_tags: Sequence[str] = ()
    remove_tags: Sequence[str] = ()
    add_labels: Sequence[str] = ()
    remove_labels: Sequence[str] = ()
    set_numbers: Mapping[str, float] = field(default_factory=dict, hash=False)
    remove_numbers: Sequence[str] = ()


@dataclass(frozen=True)
class User:
    """A user's tags, such as "country:DE", which a ranking model learns from."""

    user: Id
    tags: Sequence[str] = ()
