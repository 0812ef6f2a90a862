"""Every call of a client, written once as a plan that the blocking and the asyncio one run."""

import datetime
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, TypeVar

from oteg import calls, frames
from oteg.calls import Call, Response
from oteg.rules import Filter, Placement, Rule
from oteg.session import Deadline, Plan, Result, Session
from oteg.v1 import catalog_service_pb2 as catalog
from oteg.v1.model_pb2 import Model, ModelConfig, Snapshot
from oteg.v1.model_service_pb2 import GetResultsResponse
from oteg.v1.prediction_service_pb2 import (
    FeedbackResponse, GetProgressResponse, PredictResponse, RecommendResponse, ScoredUser,
    SimilarItemsResponse, UserList,
)
from oteg.values import Arm, Cell, Event, Id, Item, ItemEdit, ListReport, Slice, User

Listing = Iterator[Plan[Sequence[Result]]]
"""A plan for each page. One must have been run before the next is asked for."""

_Ranked = TypeVar("_Ranked", RecommendResponse, SimilarItemsResponse)


def _pages(session: Session, call: Call[Response], deadline: Deadline) -> Plan[list[Response]]:
    pages = [(yield from session.send(call, deadline))]
    while calls.turn_page(call, pages[-1]):
        pages.append((yield from session.send(call, deadline)))
    return pages


def _lazy_pages(
    session: Session, call: Call[Any], field: str, timeout: float | None
) -> Listing[Any]:
    more = True

    def next_page() -> Plan[Sequence[Any]]:
        nonlocal more
        page = yield from session.send(call, Deadline(timeout))
        more = calls.turn_page(call, page)
        return list(getattr(page, field))

    while more:
        yield next_page()


def _ranked_list(
    session: Session, call: Call[_Ranked], count: int, deadline: Deadline
) -> Plan[_Ranked]:
    """Joins the pages that the server ends early, to keep each reply small."""
    # With a placement, zero stands for its stored count, which fits in one reply.
    count = count or (0 if getattr(call.request, "placement") else 10)
    whole = page = yield from session.send(call, deadline)
    while (missing := count - len(whole.items)) > 0:
        if not page.items or page.capped or not calls.turn_page(call, page):
            break
        setattr(call.request, "count", missing)
        page = yield from session.send(call, deadline)
        whole.items.extend(page.items)
        whole.next_page_token, whole.capped = page.next_page_token, page.capped
    return whole


def predict(
    session: Session, model: str, user: Id, item: Id, slice: Slice = None, *, min_revision: int = 0,
    coverage: float = 0, timeout: float | None = None,
) -> Plan[PredictResponse]:
    """With a `coverage`, such as 0.9, also an interval that is to hold so many values."""
    call = calls.predict(model, (user, item, slice), min_revision, coverage)
    return (yield from session.send(call, Deadline(timeout)))


def batch_predict(
    session: Session, model: str, cells: Iterable[Cell], *, min_revision: int = 0,
    coverage: float = 0, timeout: float | None = None,
) -> Plan[list[PredictResponse]]:
    call = calls.batch_predict(model, cells, min_revision, coverage)
    reply = yield from session.send(call, Deadline(timeout))
    return list(reply.predictions)


def recommend(
    session: Session, model: str, user: Id | None = None, slice: Slice = None, *, count: int = 0,
    candidates: Iterable[Id] | None = None, exclude: Iterable[Id] = (), min_revision: int = 0,
    recent: Iterable[Id] = (), exclude_seen: bool = False, explain: bool = False,
    filter: Filter = Filter(), page_token: str = "", explore: float = 0, explore_seed: int = 0,
    time: datetime.datetime | None = None, tags: Iterable[str] = (), placement: str = "",
    basket: Iterable[Id] = (), rules: Iterable[Rule] = (), with_titles: bool = False,
    timeout: float | None = None,
) -> Plan[RecommendResponse]:
    """Best first, from all items if `candidates` is None: `count` of them, the placement's, or 10.

    A ranking model needs no user. It takes `recent` items, oldest first, as the end of the
    history without learning them, and with `explain` gives each item its reasons.
    `explore` is the share of the first page that goes to items seldom shown. `time` and `tags`
    say when the list is for and in what context, as in Event. With a `placement`, such as
    "home", it is ordered by what is clicked there, and can be reported. `rules` add to those that
    the placement stores. A `basket` is as `recent`, but in no order, and is left out.
    """
    call = calls.recommend(
        model, user, slice, count, candidates, exclude, min_revision, recent, exclude_seen,
        explain, filter, page_token, explore, explore_seed, time, tags, placement, basket, rules,
        with_titles)
    return (yield from _ranked_list(session, call, count, Deadline(timeout)))


def similar_items(
    session: Session, model: str, item: Id | None = None, *, count: int = 0,
    candidates: Iterable[Id] | None = None, exclude: Iterable[Id] = (), filter: Filter = Filter(),
    page_token: str = "", min_revision: int = 0, user: Id | None = None,
    time: datetime.datetime | None = None, placement: str = "", basket: Iterable[Id] = (),
    rules: Iterable[Rule] = (), with_titles: bool = False,
    kind: Literal["related", "bought_together", "alternatives"] = "related",
    purchase_type: str = "", timeout: float | None = None,
) -> Plan[SimilarItemsResponse]:
    """Items like one, or like a basket. Purchases are "buy" or "purchase" events by default."""
    call = calls.similar_items(
        model, item, count, candidates, exclude, filter, page_token, min_revision, user, time,
        placement, basket, rules, with_titles, kind, purchase_type)
    return (yield from _ranked_list(session, call, count, Deadline(timeout)))


def bulk_recommend(
    session: Session, model: str, slice: Slice = None, *, user_tags: Iterable[str] = (),
    count: int = 0, candidates: Iterable[Id] | None = None, exclude: Iterable[Id] = (),
    exclude_seen: bool = False, explain: bool = False, filter: Filter = Filter(),
    explore: float = 0, explore_seed: int = 0, time: datetime.datetime | None = None,
    tags: Iterable[str] = (), placement: str = "", rules: Iterable[Rule] = (),
    with_titles: bool = False, min_revision: int = 0, timeout: float | None = None,
) -> Listing[UserList]:
    """As recommend, for each user who has all of `user_tags`, fetched a page at a time."""
    like = calls.recommend(
        "", None, slice, count, candidates, exclude, 0, (), exclude_seen, explain, filter, "",
        explore, explore_seed, time, tags, placement, (), rules, with_titles)
    call = calls.bulk_recommend(model, like, user_tags, min_revision)
    return _lazy_pages(session, call, "lists", timeout)


def recommend_users(
    session: Session, model: str, item: Id, slice: Slice = None, *, count: int = 10,
    user_tags: Iterable[str] = (), exclude_seen: bool = False,
    time: datetime.datetime | None = None, min_revision: int = 0, timeout: float | None = None,
) -> Plan[list[ScoredUser]]:
    """The users who are most likely to take the item, of those who have all of `user_tags`."""
    call = calls.recommend_users(
        model, item, slice, count, user_tags, exclude_seen, time, min_revision)
    deadline = Deadline(timeout)
    users: list[ScoredUser] = []
    while True:
        page = yield from session.send(call, deadline)
        users += page.users
        if len(users) >= count or not calls.turn_page(call, page):
            return users
        setattr(call.request, "count", count - len(users))


def feedback(
    session: Session, model: str, event: Event, *, timeout: float | None = None,
) -> Plan[FeedbackResponse]:
    """Returns once the event is durable."""
    return (yield from session.send(calls.feedback(model, event), Deadline(timeout)))


def batch_feedback(
    session: Session, model: str, events: Iterable[Event], *, timeout: float | None = None,
) -> Plan[list[FeedbackResponse]]:
    """Learns up to 100,000 events in order, all or nothing."""
    reply = yield from session.send(calls.batch_feedback(model, events), Deadline(timeout))
    return list(reply.results)


def load(
    session: Session, model: str, events: Iterable[Event] | frames.DataFrame, *,
    columns: frames.Columns | None = None, batch_size: int = 1000, timeout: float | None = None,
) -> Plan[int]:
    """Sends any number of events in batches, and counts them. An error keeps earlier ones.

    They may be the rows of a pandas DataFrame, which a ranking model gets in time order. `columns`
    names those that have no usual name, as in {"user": "buyer"}. A row whose request id the model
    already has is passed over.
    """
    is_frame = isinstance(events, frames.DataFrame)
    if isinstance(events, frames.DataFrame):
        config = (yield from get_model(session, model, timeout=timeout)).config
        events = frames.events_of(events, config, columns or {})
    count = 0
    for batch in calls.batches(events, batch_size):
        count += len(batch)
        if is_frame and (ids := [each.request_id for each in batch if each.request_id]):
            progress = yield from get_progress(session, model, "", ids, timeout=timeout)
            known = {ids[place] for place in progress.known_places}
            batch = [each for each in batch if each.request_id not in known]
        if batch:
            yield from batch_feedback(session, model, batch, timeout=timeout)
    return count


def get_progress(
    session: Session, model: str, bookmark: str = "", request_ids: Iterable[str] = (), *,
    timeout: float | None = None,
) -> Plan[GetProgressResponse]:
    """The bookmark's `position`, and the `known_places` of the request ids that the model has."""
    call = calls.get_progress(model, bookmark, request_ids)
    return (yield from session.send(call, Deadline(timeout)))


def report_lists(
    session: Session, model: str, reports: Iterable[ListReport], *, timeout: float | None = None,
) -> Plan[int]:
    """Returns once the reports are durable, with the number that had been made before."""
    reply = yield from session.send(calls.report_lists(model, reports), Deadline(timeout))
    return reply.duplicates


def get_results(
    session: Session, model: str, *, placement: str = "", by_hour: bool = False,
    start_time: datetime.datetime | None = None, timeout: float | None = None,
) -> Plan[GetResultsResponse]:
    """What has come of the lists of each model behind the name, and of its experiment."""
    call = calls.get_results(model, placement, by_hour, start_time)
    return (yield from session.send(call, Deadline(timeout)))


def set_items(
    session: Session, model: str, items: Iterable[Item], *, fields: Iterable[str] | None = None,
    timeout: float | None = None,
) -> Plan[int]:
    """Adds or replaces up to 100,000 items, all or nothing, and returns the revision.

    With `fields`, such as ["hidden"], the other parts of each item stay as they are.
    """
    reply = yield from session.send(calls.set_items(model, items, fields), Deadline(timeout))
    return reply.revision


def edit_items(
    session: Session, model: str, edits: Iterable[ItemEdit], *, timeout: float | None = None,
) -> Plan[int]:
    """As set_items, for single tags, labels and numbers."""
    reply = yield from session.send(calls.edit_items(model, edits), Deadline(timeout))
    return reply.revision


def get_item(
    session: Session, model: str, item: Id, *, min_revision: int = 0, timeout: float | None = None,
) -> Plan[catalog.Item]:
    reply = yield from session.send(calls.get_item(model, item, min_revision), Deadline(timeout))
    return reply.item


def list_items(
    session: Session, model: str, *, filter: Filter = Filter(), min_revision: int = 0,
    timeout: float | None = None,
) -> Listing[catalog.Item]:
    """Hidden and expired ones too, fetched a page at a time."""
    return _lazy_pages(session, calls.list_items(model, filter, min_revision), "items", timeout)


def forget_item(
    session: Session, model: str, item: Id, *, timeout: float | None = None,
) -> Plan[int]:
    """Returns the revision."""
    reply = yield from session.send(calls.forget_item(model, item), Deadline(timeout))
    return reply.revision


def set_users(
    session: Session, model: str, users: Iterable[User], *, timeout: float | None = None,
) -> Plan[int]:
    """Replaces the tags of up to 100,000 users, all or nothing, and returns the revision."""
    reply = yield from session.send(calls.set_users(model, users), Deadline(timeout))
    return reply.revision


def get_user(
    session: Session, model: str, user: Id, *, min_revision: int = 0, timeout: float | None = None,
) -> Plan[catalog.GetUserResponse]:
    """With the whole history."""
    pages = yield from _pages(session, calls.get_user(model, user, min_revision), Deadline(timeout))
    return calls.joined(pages)


def list_users(
    session: Session, model: str, *, min_revision: int = 0, timeout: float | None = None,
) -> Listing[catalog.User]:
    return _lazy_pages(session, calls.list_users(model, min_revision), "users", timeout)


def export_user(
    session: Session, model: str, user: Id, *, min_revision: int = 0, timeout: float | None = None,
) -> Plan[catalog.ExportUserResponse]:
    """All that the model holds about the user."""
    call = calls.export_user(model, user, min_revision)
    return calls.joined((yield from _pages(session, call, Deadline(timeout))))


def merge_users(
    session: Session, model: str, visitor: Id, account: Id, *, timeout: float | None = None,
) -> Plan[int]:
    """Gives the account all that the visitor has done, and returns the revision."""
    reply = yield from session.send(calls.merge_users(model, visitor, account), Deadline(timeout))
    return reply.revision


def clear_dislikes(
    session: Session, model: str, user: Id, items: Iterable[Id] | None = None, *,
    timeout: float | None = None,
) -> Plan[int]:
    """Lifts the user's dislikes of these items, or of all, and returns the revision."""
    reply = yield from session.send(calls.clear_dislikes(model, user, items), Deadline(timeout))
    return reply.revision


def set_placements(
    session: Session, model: str, placements: Iterable[Placement | catalog.Placement] = (), *,
    remove: Iterable[str] = (), remove_others: bool = False, timeout: float | None = None,
) -> Plan[int]:
    """Stores and removes the rules of placements, all or nothing, and returns the revision."""
    call = calls.set_placements(model, placements, remove, remove_others)
    return (yield from session.send(call, Deadline(timeout))).revision


def list_placements(
    session: Session, model: str, *, min_revision: int = 0, timeout: float | None = None,
) -> Plan[list[catalog.Placement]]:
    reply = yield from session.send(calls.list_placements(model, min_revision), Deadline(timeout))
    return list(reply.placements)


def set_alias(
    session: Session, alias: str, model: str, *, timeout: float | None = None,
) -> Plan[None]:
    """Makes the alias, or moves it in one step."""
    yield from session.send(calls.set_alias(alias, model), Deadline(timeout))


def set_arms(
    session: Session, alias: str, arms: Iterable[Arm], *, timeout: float | None = None,
) -> Plan[None]:
    """As set_alias, for one that splits users among arms, and sends every write to all."""
    yield from session.send(calls.set_alias(alias, "", arms), Deadline(timeout))


def list_arms(session: Session, *, timeout: float | None = None) -> Plan[dict[str, list[Arm]]]:
    reply = yield from session.send(calls.list_aliases(), Deadline(timeout))
    return {each.alias: [Arm(arm.model, arm.share, arm.best_sellers) for arm in each.arms]
            or [Arm(each.model, 1)] for each in reply.aliases}


def delete_alias(session: Session, alias: str, *, timeout: float | None = None) -> Plan[None]:
    yield from session.send(calls.delete_alias(alias), Deadline(timeout))


def list_aliases(session: Session, *, timeout: float | None = None) -> Plan[dict[str, str]]:
    reply = yield from session.send(calls.list_aliases(), Deadline(timeout))
    return {each.alias: each.model for each in reply.aliases}


def create_model(
    session: Session, model: str, config: ModelConfig | None = None, *,
    timeout: float | None = None,
) -> Plan[Model]:
    return (yield from session.send(calls.create_model(model, config), Deadline(timeout)))


def get_model(session: Session, model: str, *, timeout: float | None = None) -> Plan[Model]:
    return (yield from session.send(calls.get_model(model), Deadline(timeout)))


def list_models(session: Session, *, timeout: float | None = None) -> Plan[list[Model]]:
    pages = yield from _pages(session, calls.list_models(), Deadline(timeout))
    return [model for page in pages for model in page.models]


def delete_model(session: Session, model: str, *, timeout: float | None = None) -> Plan[None]:
    yield from session.send(calls.delete_model(model), Deadline(timeout))


def forget_user(
    session: Session, model: str, user: Id, *, purge: bool = False, timeout: float | None = None,
) -> Plan[int]:
    """Returns the revision. `purge` also drops every older snapshot, and the journal."""
    reply = yield from session.send(calls.forget_user(model, user, purge), Deadline(timeout))
    return reply.revision


def create_snapshot(
    session: Session, model: str, *, timeout: float | None = None,
) -> Plan[Snapshot]:
    return (yield from session.send(calls.create_snapshot(model), Deadline(timeout)))


def delete_snapshot(
    session: Session, model: str, snapshot: str, *, timeout: float | None = None,
) -> Plan[None]:
    """The newest, if requested, stays as a timed one: the model is recovered from it."""
    yield from session.send(calls.delete_snapshot(model, snapshot), Deadline(timeout))


def list_snapshots(
    session: Session, model: str, *, timeout: float | None = None,
) -> Plan[list[Snapshot]]:
    pages = yield from _pages(session, calls.list_snapshots(model), Deadline(timeout))
    return [snapshot for page in pages for snapshot in page.snapshots]


def restore_snapshot(
    session: Session, model: str, snapshot: str, *, timeout: float | None = None,
) -> Plan[Model]:
    return (yield from session.send(calls.restore_snapshot(model, snapshot), Deadline(timeout)))


def export_model(
    session: Session, model: str, *, snapshot: str = "", timeout: float | None = None,
) -> Plan[bytes]:
    """A backup, for import_model."""
    return (yield from session.download(calls.export_model(model, snapshot), Deadline(timeout)))


def export_tensor(
    session: Session, model: str, *, embedding: bool = False, snapshot: str = "",
    timeout: float | None = None,
) -> Plan[bytes]:
    """The predicted cube or the PSD embedding, as a .npy file."""
    call = calls.export_tensor(model, snapshot, embedding)
    return (yield from session.download(call, Deadline(timeout)))


def import_model(
    session: Session, model: str, backup: bytes, *, replace: bool = False,
    timeout: float | None = None,
) -> Plan[Model]:
    return (yield from session.send(calls.import_model(model, backup, replace), Deadline(timeout)))


def health(session: Session, *, timeout: float | None = None) -> Plan[bool]:
    """Whether some server is ready. Each address is asked once."""
    return (yield from session.health(Deadline(timeout)))
