"""Events from a pandas DataFrame. Whoever has one has imported pandas, so this never does."""

import re
import sys
from collections.abc import Iterator, Mapping
from typing import Any, Protocol, runtime_checkable

from oteg.v1.model_pb2 import LOSS_RANKING, ModelConfig
from oteg.values import Event


@runtime_checkable
class DataFrame(Protocol):
    @property
    def columns(self) -> Any: ...

    @property
    def iloc(self) -> Any: ...


Columns = Mapping[str, str | None]
"""The column for a field of Event, where it has no usual name; or None, to do without it."""

_USUAL_NAMES = {
    "user": "user userid i customer customerid visitor visitorid session sessionid",
    "item": "item itemid j product productid movie movieid sku",
    "slice": "slice context k",
    "value": "value rating isclick clicked click",
    "time": "time timestamp datetime eventtime createdat date orderdate invoicedate",
    "type": "type eventtype event eventname",
    "request_id": "requestid",
    "amount": "",
}
_IMPRESSION = "impress|show|serve|display|expos|skip|pass|ignor|dismiss"
_ROWS_AT_ONCE = 10_000


def _choose(frame: Any, given: Columns, required: set[str]) -> dict[str, Any]:
    """Each field's column, with its rows numbered from 0."""
    if unknown := set(given) - set(_USUAL_NAMES):
        raise ValueError(f"columns has {sorted(unknown)}: choose from {list(_USUAL_NAMES)}")
    folded = {re.sub(r"[\W_]", "", str(name).lower()): name
              for name in frame.columns if name not in given.values()}
    chosen = {}
    for field, usual in _USUAL_NAMES.items():
        found = [folded[each] for each in usual.split() if each in folded]
        name = given.get(field, found[0] if found else None)
        if name is not None and name in frame.columns:
            chosen[field] = frame[name].reset_index(drop=True)
        elif name is not None or field in required:
            raise ValueError(f"the frame has no {field} column: name it with "
                             f"columns={{{field!r}: ...}}; it has {list(frame.columns)}")
    dated = [name for name in folded.values() if frame[name].dtype.kind == "M"]
    if "time" not in chosen.keys() | given.keys() and len(dated) == 1:
        chosen["time"] = frame[dated[0]].reset_index(drop=True)
    return chosen


def _ids(field: str, column: Any) -> Any:
    """A column of integers that ever had a gap has become floats."""
    if (missing := column.isna()).any():
        raise ValueError(f"row {missing.idxmax()} has no {field}: drop or fill such rows first")
    if column.dtype.kind != "f":
        return column
    largest_exact = 2**53 if column.dtype.itemsize == 8 else 2**24
    if ((column % 1 != 0) | (column.abs() >= largest_exact)).any():
        raise ValueError(f"the {field} column has fractions, or has lost digits: read it as text")
    return column.astype("int64")


def _times(column: Any, config: ModelConfig) -> Any:
    """A number is a Unix time, in the unit that its size shows. A time that names no zone is in
    that of the model's clock, or else in UTC."""
    pandas = sys.modules["pandas"]
    if column.dtype.kind in "iuf":
        size = column.median()
        if size < 1e8:
            raise ValueError(f"times such as {size} are no Unix times: convert the column with "
                             "pandas.to_datetime, or give columns={'time': None}")
        unit = next(unit for limit, unit in [(1e11, "s"), (1e14, "ms"), (1e17, "us"), (1e30, "ns")]
                    if size < limit)
        return pandas.to_datetime(column, unit=unit, utc=True)
    if column.dtype.kind != "M":
        raise ValueError("the time column holds text: convert it with pandas.to_datetime")
    if column.dt.tz is None:
        column = column.dt.tz_localize(config.clock.time_zone or "UTC", nonexistent="shift_forward",
                                       ambiguous=column.notna().to_numpy())
    return column.dt.tz_convert("UTC")


def _check_zeros(values: Any, types: Any) -> None:
    zeros = values.fillna(0) == 0
    if types is not None:
        zeros &= types.notna() & ~types.astype(str).str.contains(_IMPRESSION, case=False)
    if zeros.any() and (types is not None or values.nunique() > 6 and zeros.mean() > 0.05):
        raise ValueError(
            f"row {zeros.idxmax()} has a value of 0 or none, and would be learnt as passed over, "
            f"or left out: give columns={{'value': {values.name!r}}} if that is meant, or else "
            "columns={'value': None}")


def _check_negatives(values: Any, types: Any) -> None:
    returns = (values < 0) & types.astype(str).str.contains("return|refund|cancel", case=False)
    if returns.any():
        raise ValueError(
            f"row {returns.idxmax()} may be a return, and would be learnt as a dislike: drop such "
            f"rows, or give columns={{'value': {values.name!r}}} if that is meant")


def _play_order(chosen: dict[str, Any]) -> Any:
    """By time, with each user's rows at one time together, in an order that teaches nothing."""
    pandas = sys.modules["pandas"]
    times = chosen["time"].ffill()
    keys = pandas.DataFrame({"time": times})
    for field in ("user", "item"):
        keys[field] = pandas.util.hash_pandas_object(
            keys.assign(id=chosen[field].astype(str)), index=False)
    return keys.sort_values(["time", "user", "item"], na_position="first").index


def _event(fields: dict[str, Any]) -> Event:
    given = {name: value for name, value in fields.items() if value is not None}
    for name in given.keys() & {"type", "request_id"}:
        given[name] = str(given[name])
    if "time" in given:
        given["time"] = given["time"].floor("us").to_pydatetime()
    for name in given.keys() & {"value", "amount"}:
        given[name] = float(given[name])
    return Event(**given)


def events_of(frame: DataFrame, config: ModelConfig, columns: Columns) -> Iterator[Event]:
    """Checks the columns, and gives the rows that have values, in the order to learn them in."""
    ranks = config.loss == LOSS_RANKING
    chosen = _choose(frame, columns, {"user", "item"} | (set() if ranks else {"value"}))
    if not ranks and not config.HasField("clock"):
        chosen.pop("time", None)
    if "time" in chosen:
        chosen["time"] = _times(chosen["time"], config)
    if ranks and "value" in chosen and "value" not in columns:
        _check_zeros(chosen["value"], chosen.get("type"))
        if "type" in chosen:
            _check_negatives(chosen["value"].astype(float), chosen["type"])
    if "value" in chosen:
        has_value = chosen["value"].astype(float).notna()
        chosen = {field: column[has_value] for field, column in chosen.items()}
    for field in chosen.keys() & {"user", "item", "slice"}:
        chosen[field] = _ids(field, chosen[field])
    order = _play_order(chosen) if ranks and "time" in chosen else chosen["user"].index
    for start in range(0, len(order), _ROWS_AT_ONCE):
        some = [column.loc[order[start:start + _ROWS_AT_ONCE]] for column in chosen.values()]
        for row in zip(*(part.astype(object).where(part.notna(), None) for part in some)):
            yield _event(dict(zip(chosen, row)))
