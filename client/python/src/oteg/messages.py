"""From what a caller passes in to the API's messages."""

import datetime
import numbers
import uuid
from collections.abc import Iterable, Mapping
from typing import Any

from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from oteg.rules import Boost, Cap, Exclusion, Filter, Pin, Placement, Rule
from oteg.v1 import catalog_service_pb2 as catalog
from oteg.v1 import prediction_service_pb2 as predictions
from oteg.values import Event, Id, Item, ItemEdit, Slice, User

_KEY_FIELDS = {"i": "user", "j": "item"}


def id_field(index_field: str, key_field: str, id: Id | None) -> dict[str, Any]:
    if isinstance(id, str):
        return {key_field: id}
    if isinstance(id, numbers.Integral):
        number = int(id)
        too_wide_for_an_index = key_field != "context" and not -2**63 <= number < 2**63
        return {key_field: str(number)} if too_wide_for_an_index else {index_field: number}
    raise TypeError(f"{key_field} = {id!r}: must be an int or a str")


def optional_user(user: Id | None) -> dict[str, Any]:
    return {} if user is None else id_field("i", "user", user)


def timestamp_of(name: str, time: datetime.datetime | None) -> Timestamp | None:
    if time is None:
        return None
    if not isinstance(time, datetime.datetime):
        raise TypeError(f"{name} = {time!r}: must be a datetime")
    if time.utcoffset() is None:
        raise ValueError(f"{name} = {time}: must have a time zone")
    timestamp = Timestamp()
    timestamp.FromDatetime(time)
    return timestamp


def cell_of(user: Id | None, item: Id | None, slice: Slice = None) -> predictions.Cell:
    fields = {} if user is None and item is None else id_field("i", "user", user)
    if item is not None:
        fields |= id_field("j", "item", item)
    if isinstance(slice, datetime.datetime):
        return predictions.Cell(**fields, time=timestamp_of("time", slice))
    if slice is not None:
        fields |= id_field("k", "context", slice)
    return predictions.Cell(**fields)


def event_of(event: Event) -> predictions.Event:
    if event.value is not None and event.gradient is not None:
        raise ValueError("an event needs exactly one of value and gradient")
    optional: dict[str, Any] = {"value": event.value, "gradient": event.gradient}
    if event.bookmark:
        name, position = event.bookmark
        optional["bookmark"] = predictions.Bookmark(name=name, position=position)
    return predictions.Event(
        cell=cell_of(event.user, event.item, event.slice), served=event.served,
        request_id=event.request_id or uuid.uuid4().hex, time=timestamp_of("time", event.time),
        type=event.type, tags=words_of("tags", event.tags), list_id=event.list_id,
        amount=event.amount, **optional)


def items_of(ids: Iterable[Id]) -> list[predictions.ItemId]:
    if isinstance(ids, str):
        raise TypeError(f"{ids!r}: must be a list of items, not one")
    return [predictions.ItemId(**id_field("j", "item", id)) for id in ids]


def candidates_of(ids: Iterable[Id] | None) -> list[predictions.ItemId]:
    among = [] if ids is None else items_of(ids)
    if ids is not None and not among:
        raise ValueError("candidates is empty: pass None to choose among all items")
    return among


def words_of(name: str, words: Iterable[str]) -> list[str]:
    if isinstance(words, str):
        raise TypeError(f"{name} = {words!r}: must be a list of strings, not one")
    return list(words)


def filter_of(filter: Filter) -> predictions.TagFilter:
    return predictions.TagFilter(
        all=words_of("all", filter.all), any=words_of("any", filter.any),
        none=words_of("none", filter.none), catalogued=filter.catalogued,
        numbers=(predictions.NumberRange(**vars(each)) for each in filter.numbers))


def rules_of(rules: Iterable[Rule]) -> predictions.ListRules:
    message = predictions.ListRules()
    for rule in rules:
        if isinstance(rule, Boost):
            message.boosts.add(filter=filter_of(rule.filter), factor=rule.factor,
                               number=rule.number, power=rule.power)
        elif isinstance(rule, Pin):
            message.pins.add(place=rule.place, **id_field("j", "item", rule.item))
        elif isinstance(rule, Cap):
            message.caps.add(family=rule.family, most=rule.most)
        elif isinstance(rule, Exclusion):
            added = message.exclusions.add(types=words_of("types", rule.types), shown=rule.shown)
            if rule.within is not None:
                added.within.FromTimedelta(rule.within)
        else:
            raise TypeError(f"rules has {rule!r}: must be a Boost, Pin, Cap or Exclusion")
    return message


def placement_of(placement: Placement | catalog.Placement) -> catalog.Placement:
    if isinstance(placement, catalog.Placement):
        return placement
    return catalog.Placement(
        name=placement.name, count=placement.count, filter=filter_of(placement.filter),
        exclude=items_of(placement.exclude), rules=rules_of(placement.rules))


def edit_of(edit: ItemEdit) -> catalog.ItemEdit:
    lists: dict[str, Any] = {name: words_of(name, getattr(edit, name)) for name in (
        "add_tags", "remove_tags", "add_labels", "remove_labels", "remove_numbers")}
    return catalog.ItemEdit(
        set_numbers=edit.set_numbers, **lists, **id_field("j", "item", edit.item))


def item_of(item: Item) -> catalog.Item:
    return catalog.Item(
        tags=words_of("tags", item.tags), hidden=item.hidden, title=item.title,
        numbers=item.numbers, labels=words_of("labels", item.labels),
        expire_time=timestamp_of("expire_time", item.expire_time or None),
        **id_field("j", "item", item.item))


def user_of(user: User) -> catalog.User:
    return catalog.User(tags=words_of("tags", user.tags), **id_field("i", "user", user.user))


def _spell_ids(message: Message) -> None:
    for each, value in message.ListFields():
        if each.name in _KEY_FIELDS:
            setattr(message, _KEY_FIELDS[each.name], str(value))
        elif each.message_type is not None and not isinstance(value, Mapping):
            for part in [value] if isinstance(value, Message) else value:
                _spell_ids(part)


def with_keys(request: Message) -> Message:
    """A copy in which each user's or item's index has become a key, its decimal text."""
    copy = type(request)()
    copy.CopyFrom(request)
    _spell_ids(copy)
    return copy
