"""Each RPC as data, which the blocking and the asyncio client both send."""

import datetime
import enum
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from google.protobuf.message import Message

from oteg.messages import (
    candidates_of, cell_of, edit_of, event_of, filter_of, id_field, item_of, items_of,
    optional_user, placement_of, rules_of, timestamp_of, user_of, words_of,
)
from oteg.rules import Filter, Placement, Rule
from oteg.v1 import catalog_service_pb2 as catalog
from oteg.v1 import model_pb2
from oteg.v1 import model_service_pb2 as models
from oteg.v1 import prediction_service_pb2 as predictions
from oteg.v1 import results_pb2
from oteg.values import Arm, Cell, Event, Id, Item, ItemEdit, ListReport, Slice, User

Response = TypeVar("Response", bound=Message)
_History = TypeVar("_History", catalog.GetUserResponse, catalog.ExportUserResponse)

_PREDICTIONS = "/oteg.v1.PredictionService/"
_CATALOG = "/oteg.v1.CatalogService/"
_MODELS = "/oteg.v1.ModelService/"
_CHUNK_BYTES = 1 << 20
_PAGE_SIZE = 1000
MAX_REPORTED_ITEMS = 1000
_SIMILAR_KINDS = {"related": predictions.SIMILAR_KIND_UNSPECIFIED,
                  "bought_together": predictions.SIMILAR_KIND_BOUGHT_TOGETHER,
                  "alternatives": predictions.SIMILAR_KIND_ALTERNATIVES}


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
        model=model, cell=cell_of(*cell), min_revision=min_revision, coverage=coverage)
    return Call(_PREDICTIONS + "Predict", request, predictions.PredictResponse)


def batch_predict(
    model: str, cells: Iterable[Cell], min_revision: int, coverage: float = 0
) -> Call[predictions.BatchPredictResponse]:
    request = predictions.BatchPredictRequest(
        model=model, cells=[cell_of(*cell) for cell in cells], min_revision=min_revision,
        coverage=coverage)
    return Call(_PREDICTIONS + "BatchPredict", request, predictions.BatchPredictResponse)


def recommend(
    model: str, user: Id | None, slice: Slice, count: int, candidates: Iterable[Id] | None,
    exclude: Iterable[Id], min_revision: int, recent: Iterable[Id] = (),
    exclude_seen: bool = False, explain: bool = False, filter: Filter = Filter(),
    page_token: str = "", explore: float = 0, explore_seed: int = 0,
    time: datetime.datetime | None = None, tags: Iterable[str] = (), placement: str = "",
    basket: Iterable[Id] = (), rules: Iterable[Rule] = (), with_titles: bool = False,
) -> Call[predictions.RecommendResponse]:
    request = predictions.RecommendRequest(
        model=model, cell=cell_of(user, None, slice), count=count,
        candidates=candidates_of(candidates), exclude=items_of(exclude), min_revision=min_revision,
        recent=items_of(recent), exclude_seen=exclude_seen, explain=explain,
        filter=filter_of(filter), page_token=page_token, explore=explore, explore_seed=explore_seed,
        time=timestamp_of("time", time), tags=words_of("tags", tags), placement=placement,
        basket=items_of(basket), rules=rules_of(rules), with_titles=with_titles)
    return Call(_PREDICTIONS + "Recommend", request, predictions.RecommendResponse)


def similar_items(
    model: str, item: Id | None, count: int, candidates: Iterable[Id] | None,
    exclude: Iterable[Id], filter: Filter, page_token: str, min_revision: int,
    user: Id | None = None, time: datetime.datetime | None = None, placement: str = "",
    basket: Iterable[Id] = (), rules: Iterable[Rule] = (), with_titles: bool = False,
    kind: str = "related", purchase_type: str = "",
) -> Call[predictions.SimilarItemsResponse]:
    if kind not in _SIMILAR_KINDS:
        raise ValueError(f"kind = {kind!r}: must be one of {list(_SIMILAR_KINDS)}")
    others = items_of(basket)
    request = predictions.SimilarItemsRequest(
        model=model, count=count, candidates=candidates_of(candidates), exclude=items_of(exclude),
        filter=filter_of(filter), page_token=page_token, min_revision=min_revision,
        time=timestamp_of("time", time), placement=placement, basket=others, rules=rules_of(rules),
        with_titles=with_titles, kind=_SIMILAR_KINDS[kind], purchase_type=purchase_type,
        **({} if item is None and others else id_field("j", "item", item)), **optional_user(user))
    return Call(_PREDICTIONS + "SimilarItems", request, predictions.SimilarItemsResponse)


def bulk_recommend(
    model: str, like: Call[predictions.RecommendResponse], user_tags: Iterable[str],
    min_revision: int,
) -> Call[predictions.BulkRecommendResponse]:
    request = predictions.BulkRecommendRequest(
        model=model, user_tags=words_of("user_tags", user_tags), min_revision=min_revision)
    request.list.MergeFromString(like.request.SerializeToString())
    return Call(_PREDICTIONS + "BulkRecommend", request, predictions.BulkRecommendResponse)


def recommend_users(
    model: str, item: Id, slice: Slice, count: int, user_tags: Iterable[str], exclude_seen: bool,
    time: datetime.datetime | None, min_revision: int,
) -> Call[predictions.RecommendUsersResponse]:
    request = predictions.RecommendUsersRequest(
        model=model, cell=cell_of(None, None, slice), count=count, exclude_seen=exclude_seen,
        user_tags=words_of("user_tags", user_tags), time=timestamp_of("time", time),
        min_revision=min_revision)
    request.cell.MergeFrom(predictions.Cell(**id_field("j", "item", item)))
    return Call(_PREDICTIONS + "RecommendUsers", request, predictions.RecommendUsersResponse)


def feedback(model: str, event: Event) -> Call[predictions.FeedbackResponse]:
    request = predictions.FeedbackRequest(model=model, event=event_of(event))
    return Call(_PREDICTIONS + "Feedback", request, predictions.FeedbackResponse,
                Kind.REPEATABLE_WRITE)


def batch_feedback(model: str, events: Iterable[Event]) -> Call[predictions.BatchFeedbackResponse]:
    request = predictions.BatchFeedbackRequest(model=model, events=map(event_of, events))
    return Call(_PREDICTIONS + "BatchFeedback", request, predictions.BatchFeedbackResponse,
                Kind.REPEATABLE_WRITE)


def get_progress(
    model: str, bookmark: str, request_ids: Iterable[str]
) -> Call[predictions.GetProgressResponse]:
    request = predictions.GetProgressRequest(
        model=model, bookmark=bookmark, request_ids=words_of("request_ids", request_ids))
    return Call(_PREDICTIONS + "GetProgress", request, predictions.GetProgressResponse)


def report_lists(
    model: str, reports: Iterable[ListReport]
) -> Call[predictions.BatchReportListsResponse]:
    request = predictions.BatchReportListsRequest(model=model, reports=(
        predictions.ListReport(list_id=each.list_id, items=items_of(each.items),
                               time=timestamp_of("time", each.time),
                               **optional_user(each.user)) for each in reports))
    return Call(_PREDICTIONS + "BatchReportLists", request, predictions.BatchReportListsResponse,
                Kind.REPEATABLE_WRITE)


def get_results(
    model: str, placement: str, by_hour: bool, start_time: datetime.datetime | None
) -> Call[models.GetResultsResponse]:
    request = models.GetResultsRequest(model=model, placement=placement, by_hour=by_hour,
                                       start_time=timestamp_of("start_time", start_time))
    return Call(_MODELS + "GetResults", request, models.GetResultsResponse, Kind.HOME_READ)


def set_items(
    model: str, items: Iterable[Item], fields: Iterable[str] | None
) -> Call[catalog.SetItemsResponse]:
    known = {"tags": catalog.ITEM_FIELD_TAGS, "hidden": catalog.ITEM_FIELD_HIDDEN,
             "expire_time": catalog.ITEM_FIELD_EXPIRE_TIME, "title": catalog.ITEM_FIELD_TITLE,
             "numbers": catalog.ITEM_FIELD_NUMBERS, "labels": catalog.ITEM_FIELD_LABELS}
    names = [] if fields is None else words_of("fields", fields)
    if fields is not None and (not names or not known.keys() >= set(names)):
        raise ValueError(f"fields = {names}: must be one or more of {list(known)}")
    request = catalog.SetItemsRequest(
        model=model, items=map(item_of, items), fields=[known[name] for name in names])
    return Call(_CATALOG + "SetItems", request, catalog.SetItemsResponse, Kind.REPEATABLE_WRITE)


def edit_items(model: str, edits: Iterable[ItemEdit]) -> Call[catalog.EditItemsResponse]:
    request = catalog.EditItemsRequest(model=model, edits=map(edit_of, edits))
    return Call(_CATALOG + "EditItems", request, catalog.EditItemsResponse, Kind.REPEATABLE_WRITE)


def get_item(model: str, item: Id, min_revision: int) -> Call[catalog.GetItemResponse]:
    request = catalog.GetItemRequest(
        model=model, min_revision=min_revision, **id_field("j", "item", item))
    return Call(_CATALOG + "GetItem", request, catalog.GetItemResponse)


def list_items(model: str, filter: Filter, min_revision: int) -> Call[catalog.ListItemsResponse]:
    request = catalog.ListItemsRequest(
        model=model, filter=filter_of(filter), page_size=_PAGE_SIZE, min_revision=min_revision)
    return Call(_CATALOG + "ListItems", request, catalog.ListItemsResponse)


def forget_item(model: str, item: Id) -> Call[catalog.ForgetItemResponse]:
    request = catalog.ForgetItemRequest(model=model, **id_field("j", "item", item))
    return Call(_CATALOG + "ForgetItem", request, catalog.ForgetItemResponse, Kind.REPEATABLE_WRITE)


def set_users(model: str, users: Iterable[User]) -> Call[catalog.SetUsersResponse]:
    request = catalog.SetUsersRequest(model=model, users=map(user_of, users))
    return Call(_CATALOG + "SetUsers", request, catalog.SetUsersResponse, Kind.REPEATABLE_WRITE)


def get_user(model: str, user: Id, min_revision: int) -> Call[catalog.GetUserResponse]:
    request = catalog.GetUserRequest(model=model, page_size=_PAGE_SIZE, min_revision=min_revision,
                                     **id_field("i", "user", user))
    return Call(_CATALOG + "GetUser", request, catalog.GetUserResponse)


def list_users(model: str, min_revision: int) -> Call[catalog.ListUsersResponse]:
    request = catalog.ListUsersRequest(model=model, page_size=_PAGE_SIZE, min_revision=min_revision)
    return Call(_CATALOG + "ListUsers", request, catalog.ListUsersResponse)


def export_user(model: str, user: Id, min_revision: int) -> Call[catalog.ExportUserResponse]:
    request = catalog.ExportUserRequest(
        model=model, page_size=_PAGE_SIZE, min_revision=min_revision, **id_field("i", "user", user))
    return Call(_CATALOG + "ExportUser", request, catalog.ExportUserResponse)


def merge_users(model: str, visitor: Id, account: Id) -> Call[catalog.MergeUsersResponse]:
    request = catalog.MergeUsersRequest(
        model=model, visitor=predictions.UserId(**id_field("i", "user", visitor)),
        account=predictions.UserId(**id_field("i", "user", account)))
    return Call(_CATALOG + "MergeUsers", request, catalog.MergeUsersResponse, Kind.REPEATABLE_WRITE)


def clear_dislikes(
    model: str, user: Id, items: Iterable[Id] | None
) -> Call[catalog.ClearDislikesResponse]:
    named = [] if items is None else items_of(items)
    if items is not None and not named:
        raise ValueError("items is empty: pass None to lift every dislike")
    request = catalog.ClearDislikesRequest(model=model, items=named, **id_field("i", "user", user))
    return Call(_CATALOG + "ClearDislikes", request, catalog.ClearDislikesResponse,
                Kind.REPEATABLE_WRITE)


def set_placements(
    model: str, placements: Iterable[Placement | catalog.Placement], remove: Iterable[str],
    remove_others: bool,
) -> Call[catalog.SetPlacementsResponse]:
    request = catalog.SetPlacementsRequest(
        model=model, placements=map(placement_of, placements), remove=words_of("remove", remove),
        remove_others=remove_others)
    return Call(_CATALOG + "SetPlacements", request, catalog.SetPlacementsResponse,
                Kind.REPEATABLE_WRITE)


def list_placements(model: str, min_revision: int) -> Call[catalog.ListPlacementsResponse]:
    request = catalog.ListPlacementsRequest(model=model, min_revision=min_revision)
    return Call(_CATALOG + "ListPlacements", request, catalog.ListPlacementsResponse)


def turn_page(call: Call[Any], page: Any) -> bool:
    """Makes `call` ask for the page after `page`. False if there is none."""
    setattr(call.request, "page_token", page.next_page_token)
    return bool(page.next_page_token)


def joined(pages: Sequence[_History]) -> _History:
    for page in pages[1:]:
        pages[0].history.extend(page.history)
    pages[0].next_page_token = ""
    return pages[0]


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
    request = models.ForgetUserRequest(model=model, purge=purge, **id_field("i", "user", user))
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
