"""Each RPC as data, which the blocking and the asyncio client both send."""

import datetime
import enum
import itertools
import numbers
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from oteg.v1 import catalog_service_pb2 as catalog
from oteg.v1 import model_pb2
from oteg.v1 import model_service_pb2 as models
from oteg.v1 import prediction_service_pb2 as predictions
from oteg.v1 import results_pb2

Id = int | str
"""An index or a key, as the model has. To a model with keys, an integer is its decimal text."""

Slice = int | str | datetime.datetime | None
"""An index, a context, a time with a zone, or None when the model has one slice."""

Cell = tuple[Id, Id] | tuple[Id, Id, Slice]

Response = TypeVar("Response", bound=Message)

_PREDICTIONS = "/oteg.v1.PredictionService/"
_CATALOG = "/oteg.v1.CatalogService/"
_MODELS = "/oteg.v1.ModelService/"
_CHUNK_BYTES = 1 << 20
_PAGE_SIZE = 1000
MAX_REPORTED_ITEMS = 1000
_KEY_FIELDS = {"i": "user", "j": "item"}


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
    """Such as {"price": 4.5}."""


@dataclass(frozen=True)
class User:
    """A user's tags, such as "country:DE", which a ranking model learns from."""

    user: Id
    tags: Sequence[str] = ()


@dataclass(frozen=True)
class Filter:
    """An item passes with all of `all`, none of `none`, and one of `any` unless that is empty."""

    all: Sequence[str] = ()
    any: Sequence[str] = ()
    none: Sequence[str] = ()


class Kind(enum.Enum):
    """Decides where a call may go, and whether it may be sent twice."""

    SHARED_READ = enum.auto()
    """Any replica may answer, since the reply's revision shows whether it is behind."""
    HOME_READ = enum.auto()
    REPEATABLE_WRITE = enum.auto()
    SINGLE_WRITE = enum.auto()


@dataclass(frozen=True)
class Call(Generic[Response]):
    path: str
    request: Message
    response: type[Response]
    kind: Kind = Kind.SHARED_READ
    downloads: bool = False
    upload: bytes | None = None

    @property
    def model(self) -> str:
        return getattr(self.request, "model", "")

    @property
    def writes(self) -> bool:
        return self.kind in (Kind.REPEATABLE_WRITE, Kind.SINGLE_WRITE)

    def parse(self, serialised: bytes) -> Response:
        parsed: Response = self.response.FromString(serialised)
        return parsed


def _id_field(index_field: str, key_field: str, id: Id | None) -> dict[str, Any]:
    if isinstance(id, str):
        return {key_field: id}
    if isinstance(id, numbers.Integral):
        number = int(id)
        too_wide_for_an_index = key_field != "context" and not -2**63 <= number < 2**63
        return {key_field: str(number)} if too_wide_for_an_index else {index_field: number}
    raise TypeError(f"{key_field} = {id!r}: must be an int or a str")


def _optional_user(user: Id | None) -> dict[str, Any]:
    return {} if user is None else _id_field("i", "user", user)


def _timestamp(name: str, time: datetime.datetime | None) -> Timestamp | None:
    if time is None:
        return None
    if not isinstance(time, datetime.datetime):
        raise TypeError(f"{name} = {time!r}: must be a datetime")
    if time.utcoffset() is None:
        raise ValueError(f"{name} = {time}: must have a time zone")
    timestamp = Timestamp()
    timestamp.FromDatetime(time)
    return timestamp


def _cell(user: Id | None, item: Id | None, slice: Slice = None) -> predictions.Cell:
    fields = {} if user is None and item is None else _id_field("i", "user", user)
    if item is not None:
        fields |= _id_field("j", "item", item)
    if isinstance(slice, datetime.datetime):
        return predictions.Cell(**fields, time=_timestamp("time", slice))
    if slice is not None:
        fields |= _id_field("k", "context", slice)
    return predictions.Cell(**fields)


def _event(event: Event) -> predictions.Event:
    if event.value is not None and event.gradient is not None:
        raise ValueError("an event needs exactly one of value and gradient")
    signal: dict[str, Any] = {"value": event.value, "gradient": event.gradient}
    return predictions.Event(
        cell=_cell(event.user, event.item, event.slice), served=event.served,
        request_id=event.request_id or uuid.uuid4().hex, time=_timestamp("time", event.time),
        type=event.type, tags=_words("tags", event.tags), list_id=event.list_id,
        amount=event.amount, **signal)


def _items(ids: Iterable[Id]) -> list[predictions.ItemId]:
    if isinstance(ids, str):
        raise TypeError(f"{ids!r}: must be a list of items, not one")
    return [predictions.ItemId(**_id_field("j", "item", id)) for id in ids]


def _candidates(ids: Iterable[Id] | None) -> list[predictions.ItemId]:
    among = [] if ids is None else _items(ids)
    if ids is not None and not among:
        raise ValueError("candidates is empty: pass None to choose among all items")
    return among


def _words(name: str, words: Iterable[str]) -> list[str]:
    if isinstance(words, str):
        raise TypeError(f"{name} = {words!r}: must be a list of strings, not one")
    return list(words)


def _filter(filter: Filter) -> predictions.TagFilter:
    return predictions.TagFilter(all=_words("all", filter.all), any=_words("any", filter.any),
                                 none=_words("none", filter.none))


def _item(item: Item) -> catalog.Item:
    return catalog.Item(
        tags=_words("tags", item.tags), hidden=item.hidden, title=item.title, numbers=item.numbers,
        expire_time=_timestamp("expire_time", item.expire_time or None),
        **_id_field("j", "item", item.item))


def _user(user: User) -> catalog.User:
    return catalog.User(tags=_words("tags", user.tags), **_id_field("i", "user", user.user))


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


def batches(events: Iterable[Event], size: int) -> Iterator[list[Event]]:
    if size < 1:
        raise ValueError(f"batch_size = {size}: must be positive")
    remaining = iter(events)
    while batch := list(itertools.islice(remaining, size)):
        yield batch


def predict(
    model: str, cell: Cell, min_revision: int, coverage: float = 0
) -> Call[predictions.PredictResponse]:
    request = predictions.PredictRequest(
        model=model, cell=_cell(*cell), min_revision=min_revision, coverage=coverage)
    return Call(_PREDICTIONS + "Predict", request, predictions.PredictResponse)


def batch_predict(
    model: str, cells: Iterable[Cell], min_revision: int, coverage: float = 0
) -> Call[predictions.BatchPredictResponse]:
    request = predictions.BatchPredictRequest(
        model=model, cells=[_cell(*cell) for cell in cells], min_revision=min_revision,
        coverage=coverage)
    return Call(_PREDICTIONS + "BatchPredict", request, predictions.BatchPredictResponse)


def recommend(
    model: str, user: Id | None, slice: Slice, count: int, candidates: Iterable[Id] | None,
    exclude: Iterable[Id], min_revision: int, recent: Iterable[Id] = (),
    exclude_seen: bool = False, explain: bool = False, filter: Filter = Filter(),
    page_token: str = "", explore: float = 0, explore_seed: int = 0,
    time: datetime.datetime | None = None, tags: Iterable[str] = (), placement: str = "",
) -> Call[predictions.RecommendResponse]:
    request = predictions.RecommendRequest(
        model=model, cell=_cell(user, None, slice), count=count, candidates=_candidates(candidates),
        exclude=_items(exclude), min_revision=min_revision, recent=_items(recent),
        exclude_seen=exclude_seen, explain=explain, filter=_filter(filter), page_token=page_token,
        explore=explore, explore_seed=explore_seed, time=_timestamp("time", time),
        tags=_words("tags", tags), placement=placement)
    return Call(_PREDICTIONS + "Recommend", request, predictions.RecommendResponse)


def similar_items(
    model: str, item: Id, count: int, candidates: Iterable[Id] | None, exclude: Iterable[Id],
    filter: Filter, page_token: str, min_revision: int, user: Id | None = None,
    time: datetime.datetime | None = None, placement: str = "",
) -> Call[predictions.SimilarItemsResponse]:
    request = predictions.SimilarItemsRequest(
        model=model, count=count, candidates=_candidates(candidates), exclude=_items(exclude),
        filter=_filter(filter), page_token=page_token, min_revision=min_revision,
        time=_timestamp("time", time), placement=placement, **_id_field("j", "item", item),
        **_optional_user(user))
    return Call(_PREDICTIONS + "SimilarItems", request, predictions.SimilarItemsResponse)


def feedback(model: str, event: Event) -> Call[predictions.FeedbackResponse]:
    request = predictions.FeedbackRequest(model=model, event=_event(event))
    return Call(_PREDICTIONS + "Feedback", request, predictions.FeedbackResponse,
                Kind.REPEATABLE_WRITE)


def batch_feedback(model: str, events: Iterable[Event]) -> Call[predictions.BatchFeedbackResponse]:
    request = predictions.BatchFeedbackRequest(model=model, events=map(_event, events))
    return Call(_PREDICTIONS + "BatchFeedback", request, predictions.BatchFeedbackResponse,
                Kind.REPEATABLE_WRITE)


def report_lists(
    model: str, reports: Iterable[ListReport]
) -> Call[predictions.BatchReportListsResponse]:
    request = predictions.BatchReportListsRequest(model=model, reports=(
        predictions.ListReport(list_id=each.list_id, items=_items(each.items),
                               time=_timestamp("time", each.time),
                               **_optional_user(each.user)) for each in reports))
    return Call(_PREDICTIONS + "BatchReportLists", request, predictions.BatchReportListsResponse,
                Kind.REPEATABLE_WRITE)


def get_results(
    model: str, placement: str, by_hour: bool, start_time: datetime.datetime | None
) -> Call[models.GetResultsResponse]:
    request = models.GetResultsRequest(model=model, placement=placement, by_hour=by_hour,
                                       start_time=_timestamp("start_time", start_time))
    return Call(_MODELS + "GetResults", request, models.GetResultsResponse, Kind.HOME_READ)


def set_items(
    model: str, items: Iterable[Item], fields: Iterable[str] | None
) -> Call[catalog.SetItemsResponse]:
    known = {"tags": catalog.ITEM_FIELD_TAGS, "hidden": catalog.ITEM_FIELD_HIDDEN,
             "expire_time": catalog.ITEM_FIELD_EXPIRE_TIME, "title": catalog.ITEM_FIELD_TITLE,
             "numbers": catalog.ITEM_FIELD_NUMBERS}
    names = [] if fields is None else _words("fields", fields)
    if fields is not None and (not names or not known.keys() >= set(names)):
        raise ValueError(f"fields = {names}: must be one or more of {list(known)}")
    request = catalog.SetItemsRequest(
        model=model, items=map(_item, items), fields=[known[name] for name in names])
    return Call(_CATALOG + "SetItems", request, catalog.SetItemsResponse, Kind.REPEATABLE_WRITE)


def get_item(model: str, item: Id, min_revision: int) -> Call[catalog.GetItemResponse]:
    request = catalog.GetItemRequest(
        model=model, min_revision=min_revision, **_id_field("j", "item", item))
    return Call(_CATALOG + "GetItem", request, catalog.GetItemResponse)


def list_items(model: str, filter: Filter, min_revision: int) -> Call[catalog.ListItemsResponse]:
    request = catalog.ListItemsRequest(
        model=model, filter=_filter(filter), page_size=_PAGE_SIZE, min_revision=min_revision)
    return Call(_CATALOG + "ListItems", request, catalog.ListItemsResponse)


def forget_item(model: str, item: Id) -> Call[catalog.ForgetItemResponse]:
    request = catalog.ForgetItemRequest(model=model, **_id_field("j", "item", item))
    return Call(_CATALOG + "ForgetItem", request, catalog.ForgetItemResponse, Kind.REPEATABLE_WRITE)


def set_users(model: str, users: Iterable[User]) -> Call[catalog.SetUsersResponse]:
    request = catalog.SetUsersRequest(model=model, users=map(_user, users))
    return Call(_CATALOG + "SetUsers", request, catalog.SetUsersResponse, Kind.REPEATABLE_WRITE)


def get_user(model: str, user: Id, min_revision: int) -> Call[catalog.GetUserResponse]:
    request = catalog.GetUserRequest(model=model, page_size=_PAGE_SIZE, min_revision=min_revision,
                                     **_id_field("i", "user", user))
    return Call(_CATALOG + "GetUser", request, catalog.GetUserResponse)


def list_users(model: str, min_revision: int) -> Call[catalog.ListUsersResponse]:
    request = catalog.ListUsersRequest(model=model, page_size=_PAGE_SIZE, min_revision=min_revision)
    return Call(_CATALOG + "ListUsers", request, catalog.ListUsersResponse)


def turn_page(call: Call[Any], page: Any) -> bool:
    """Makes `call` ask for the page after `page`. False if there is none."""
    setattr(call.request, "page_token", page.next_page_token)
    return bool(page.next_page_token)


def joined(pages: Sequence[catalog.GetUserResponse]) -> catalog.GetUserResponse:
    return catalog.GetUserResponse(user=pages[0].user, revision=pages[0].revision,
                                   history=[entry for page in pages for entry in page.history])


def set_alias(alias: str, model: str, arms: Iterable[Arm] = ()) -> Call[models.Alias]:
    request = models.SetAliasRequest(alias=alias, model=model, arms=(
        results_pb2.Arm(model=arm.model, share=arm.share, best_sellers=arm.best_sellers)
        for arm in arms))
    return Call(_MODELS + "SetAlias", request, models.Alias, Kind.SINGLE_WRITE)


def delete_alias(alias: str) -> Call[models.DeleteAliasResponse]:
    request = models.DeleteAliasRequest(alias=alias)
    return Call(_MODELS + "DeleteAlias", request, models.DeleteAliasResponse, Kind.SINGLE_WRITE)


def list_aliases() -> Call[models.ListAliasesResponse]:
    return Call(_MODELS + "ListAliases", models.ListAliasesRequest(), models.ListAliasesResponse,
                Kind.HOME_READ)


def create_model(model: str, config: model_pb2.ModelConfig | None) -> Call[model_pb2.Model]:
    request = models.CreateModelRequest(model=model, config=config)
    return Call(_MODELS + "CreateModel", request, model_pb2.Model, Kind.SINGLE_WRITE)


def get_model(model: str) -> Call[model_pb2.Model]:
    return Call(_MODELS + "GetModel", models.GetModelRequest(model=model), model_pb2.Model,
                Kind.HOME_READ)


def list_models() -> Call[models.ListModelsResponse]:
    request = models.ListModelsRequest()
    return Call(_MODELS + "ListModels", request, models.ListModelsResponse, Kind.HOME_READ)


def delete_model(model: str) -> Call[models.DeleteModelResponse]:
    request = models.DeleteModelRequest(model=model)
    return Call(_MODELS + "DeleteModel", request, models.DeleteModelResponse, Kind.SINGLE_WRITE)


def forget_user(model: str, user: Id, purge: bool) -> Call[models.ForgetUserResponse]:
    request = models.ForgetUserRequest(model=model, purge=purge, **_id_field("i", "user", user))
    return Call(_MODELS + "ForgetUser", request, models.ForgetUserResponse, Kind.REPEATABLE_WRITE)


def create_snapshot(model: str) -> Call[model_pb2.Snapshot]:
    request = models.CreateSnapshotRequest(model=model)
    return Call(_MODELS + "CreateSnapshot", request, model_pb2.Snapshot, Kind.REPEATABLE_WRITE)


def delete_snapshot(model: str, snapshot: str) -> Call[models.DeleteSnapshotResponse]:
    request = models.DeleteSnapshotRequest(model=model, snapshot=snapshot)
    return Call(_MODELS + "DeleteSnapshot", request, models.DeleteSnapshotResponse,
                Kind.SINGLE_WRITE)


def list_snapshots(model: str) -> Call[models.ListSnapshotsResponse]:
    request = models.ListSnapshotsRequest(model=model)
    return Call(_MODELS + "ListSnapshots", request, models.ListSnapshotsResponse, Kind.HOME_READ)


def restore_snapshot(model: str, snapshot: str) -> Call[model_pb2.Model]:
    request = models.RestoreSnapshotRequest(model=model, snapshot=snapshot)
    return Call(_MODELS + "RestoreSnapshot", request, model_pb2.Model, Kind.SINGLE_WRITE)


def export_model(model: str, snapshot: str) -> Call[models.ExportModelResponse]:
    request = models.ExportModelRequest(model=model, snapshot=snapshot)
    return Call(_MODELS + "ExportModel", request, models.ExportModelResponse,
                Kind.HOME_READ, downloads=True)


def export_tensor(model: str, snapshot: str, embedding: bool) -> Call[models.ExportTensorResponse]:
    kind = models.TENSOR_KIND_EMBEDDING if embedding else models.TENSOR_KIND_PREDICTIONS
    request = models.ExportTensorRequest(model=model, snapshot=snapshot, kind=kind)
    return Call(_MODELS + "ExportTensor", request, models.ExportTensorResponse,
                Kind.HOME_READ, downloads=True)


def import_model(model: str, backup: bytes, replace: bool) -> Call[model_pb2.Model]:
    if not isinstance(backup, bytes):
        raise TypeError("backup must be the bytes of a backup, not its path")
    request = models.ImportModelRequest(model=model, replace=replace)
    return Call(_MODELS + "ImportModel", request, model_pb2.Model, Kind.SINGLE_WRITE, upload=backup)


def upload(first: bytes, backup: bytes) -> Iterator[bytes]:
    """The serialised messages of an import."""
    yield first
    for start in range(0, len(backup), _CHUNK_BYTES):
        yield models.ImportModelRequest(data=backup[start:start + _CHUNK_BYTES]).SerializeToString()
