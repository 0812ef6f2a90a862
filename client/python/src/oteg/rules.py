"""How a shop steers its lists."""

import datetime
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from oteg.values import Id


@dataclass(frozen=True)
class Range:
    """An item is in the range if it has the number, and that meets each bound that is given."""

    name: str
    _: KW_ONLY
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    below: float | None = None


@dataclass(frozen=True)
class Filter:
    """An item passes if it meets every part. A name matches a tag or a label."""

    all: Sequence[str] = ()
    any: Sequence[str] = ()
    """One of these, unless it is empty."""
    none: Sequence[str] = ()
    numbers: Sequence[Range] = ()
    catalogued: bool = False
    """Only items that set_items or edit_items has named."""


@dataclass(frozen=True)
class Boost:
    """Multiplies the chance of the items that pass by `factor`, and by `number` ** `power`."""

    filter: Filter = Filter()
    factor: float = 1
    number: str = ""
    power: float = 1


@dataclass(frozen=True)
class Pin:
    item: Id
    place: int
    """From 1, counted over all pages."""


@dataclass(frozen=True)
class Cap:
    """On one page, at most `most` items share a tag or label that starts with `family`."""

    family: str
    most: int


@dataclass(frozen=True)
class Exclusion:
    """Leaves out what the user has engaged with, in any way by default; or else has been shown."""

    types: Sequence[str] = ()
    within: datetime.timedelta | None = None
    shown: bool = False


Rule = Boost | Pin | Cap | Exclusion


@dataclass(frozen=True)
class Placement:
    """The rules for every list that is asked for at one placement."""

    name: str
    count: int = 0
    filter: Filter = Filter()
    exclude: Sequence[Id] = ()
    rules: Sequence[Rule] = ()
