"""The blocking client."""

import functools
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Concatenate, ParamSpec

import grpc

from oteg import operations
from oteg.connection import Tls
from oteg.operations import Listing
from oteg.reporter import ReportCounts, Reporter, Reporting
from oteg.runtime import blocking_call
from oteg.session import Attempt, Pause, Plan, Result, Session

Arguments = ParamSpec("Arguments")


def _perform(step: Attempt | Pause) -> Any:
    if isinstance(step, Pause):
        return time.sleep(step.seconds)
    try:
        with blocking_call():
            return list(step.start()) if step.downloads else step.start()
    except grpc.RpcError as error:
        return error


def _run(plan: Plan[Result]) -> Result:
    outcome = None
    while True:
        try:
            step = plan.send(outcome)
        except StopIteration as end:
            result: Result = end.value
            return result
        outcome = _perform(step)


def _method(
    operation: Callable[Concatenate[Session, Arguments], Plan[Result]],
) -> Callable[Concatenate["Client", Arguments], Result]:
    @functools.wraps(operation)
    def method(self: "Client", /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        return _run(operation(self._session, *args, **kwargs))

    return method


def _iterator(
    operation: Callable[Concatenate[Session, Arguments], Listing[Result]],
) -> Callable[Concatenate["Client", Arguments], Iterator[Result]]:
    @functools.wraps(operation)
    def method(
        self: "Client", /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Iterator[Result]:
        for page in operation(self._session, *args, **kwargs):
            yield from _run(page)

    return method


class Client(Reporting):
    """Calls one oteg server, or spreads reads over replicas and fails over. Thread-safe.

    Reads, feedback, changes to items and forgetting are retried for `retry_for` seconds while no
    server is available; other changes are sent at most once. `timeout` is the deadline of one
    attempt, and transfers have none. A call's own `timeout` replaces it, and bounds the whole call
    with its retries: in `load` and in calls that give an iterator, each batch or page. A read with
    `min_revision` waits for that revision. Failures raise OtegError. `report_queue_size` bounds
    the events, and items in reports, that wait to be sent in the background.
    """

    def __init__(
        self, servers: str | Sequence[str] = "127.0.0.1:50051", *, api_key: str = "",
        tls: Tls | None = None, timeout: float = 60, retry_for: float = 10,
        report_queue_size: int = 200_000,
    ) -> None:
        self._session = Session(grpc, servers, api_key, tls, timeout, retry_for)
        self._reporter = Reporter(
            lambda: Client(servers, api_key=api_key, tls=tls), report_queue_size)

    def flush(self, timeout: float | None = None) -> ReportCounts:
        """Waits until what `report` and `report_event` were given has been sent."""
        return self._reporter.flush(timeout)

    def close(self) -> None:
        """Gives waiting reports up to five seconds."""
        self._reporter.close()
        for channel in self._session.channels:
            channel.close()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    predict = _method(operations.predict)
    batch_predict = _method(operations.batch_predict)
    recommend = _method(operations.recommend)
    similar_items = _method(operations.similar_items)
    bulk_recommend = _iterator(operations.bulk_recommend)
    recommend_users = _method(operations.recommend_users)
    feedback = _method(operations.feedback)
    batch_feedback = _method(operations.batch_feedback)
    load = _method(operations.load)
    get_progress = _method(operations.get_progress)
    report_lists = _method(operations.report_lists)
    get_results = _method(operations.get_results)
    set_items = _method(operations.set_items)
    edit_items = _method(operations.edit_items)
    get_item = _method(operations.get_item)
    list_items = _iterator(operations.list_items)
    forget_item = _method(operations.forget_item)
    set_users = _method(operations.set_users)
    get_user = _method(operations.get_user)
    list_users = _iterator(operations.list_users)
    export_user = _method(operations.export_user)
    merge_users = _method(operations.merge_users)
    clear_dislikes = _method(operations.clear_dislikes)
    set_placements = _method(operations.set_placements)
    list_placements = _method(operations.list_placements)
    set_alias = _method(operations.set_alias)
    set_arms = _method(operations.set_arms)
    list_arms = _method(operations.list_arms)
    delete_alias = _method(operations.delete_alias)
    list_aliases = _method(operations.list_aliases)
    create_model = _method(operations.create_model)
    get_model = _method(operations.get_model)
    list_models = _method(operations.list_models)
    delete_model = _method(operations.delete_model)
    forget_user = _method(operations.forget_user)
    create_snapshot = _method(operations.create_snapshot)
    delete_snapshot = _method(operations.delete_snapshot)
    list_snapshots = _method(operations.list_snapshots)
    restore_snapshot = _method(operations.restore_snapshot)
    export_model = _method(operations.export_model)
    export_tensor = _method(operations.export_tensor)
    import_model = _method(operations.import_model)
    health = _method(operations.health)
