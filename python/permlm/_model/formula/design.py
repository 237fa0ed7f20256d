"""From a formula and a table to what a model is fitted to."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._common import checks
from ..._common.checks import Floats, Integers
from ..._common.messages import Message, Rows, with_code
from ..columns import Design
from ..data import Data, Inputs, Source
from ..groupings import Groupings
from ..labels import Labels, common_index
from ..layers import NO_LAYERS, Layers, groups_of, weights_of
from ..packed_trends import warn_if_packed
from ..table import Table
from ..timeline import Spacing, Timeline, make_timeline
from . import aliases
from .clock import Clock
from .coding import Coder, Product, repeated
from .evaluation import Evaluated, Memory, evaluate, label, timed_values, warn_of_dropped
from .factors import Coded
from .groups import strata_of, trials_of
from .syntax import Node
from .terms import Formula, read_formula
from .values import double, kind
from .variables import make_variable

MANY_VARIABLES = 200


def data_from_formula(
    text: str,
    data: Any,
    time: str | Sequence[str] | None,
    panel: str | None,
    spacing: Spacing = "regular",
    weights: Any = None,
    variance_groups: Any = None,
) -> Data:
    table = data if isinstance(data, Table) else Table(data)
    formula = read_formula(text, table.names, table.levels)
    if formula.unit and panel not in (None, formula.unit):
        raise ValueError(
            Message(
                "two_units",
                "the random intercept is for {unit!r}, so that is the {panel}; leave it out",
                unit=formula.unit,
            )
        )
    _require_rows(formula, table.rows)
    roles = {"time": time, "panel": formula.unit or panel}
    memory: Memory = {}
    timed = timed_in(formula, table, _time_columns(time), formula.unit or panel, memory)
    found = evaluate(formula.readings, table, memory, timed)
    timeline, labels = _timeline(table, found.kept, roles, spacing)
    roles |= {"weights": weights, "variance_groups": variance_groups}
    weights = _by_row("weights", weights, table)
    variance_groups = _by_row("variance_groups", variance_groups, table)
    y = numbers_of(formula.response, "the response", found)
    offset = sum((numbers_of(node, "an offset", found) for node in formula.offsets), 0.0)

    coder, terms, design = coded(formula, found)
    layers = Layers(
        weights_of(weights, timeline, table.rows, found.kept),
        groups_of(variance_groups, timeline, table.rows, found.kept),
        formula.unit is not None,
        strata := strata_of(formula.strata, found, timeline),
        trials_of(strata, coder.variables, timeline),
    )
    checks.finite(
        "the model's data",
        design.stored,
        [design.names[k] for k in design.stored_columns],
        found.kept,
    )
    codes = {name: v.codes for name, v in coder.variables.items() if v.codes is not None}
    summed = coder.design(terms, centred=True) if coder.has_contrasts(terms) else design
    design = aliases.drop_absorbed(design, codes, coder, terms)
    design = aliases.drop_aliased(design, coder.variables)
    warn_of_dropped(found.kept, table.rows)
    inputs = inputs_of(formula, table, roles)
    _warn_of_packed_trends(formula, found, inputs, table.is_file)
    ordered = _in_time_order(design, timeline)
    sum_coded = ordered if summed is design else _in_time_order(summed, timeline)
    source = Source(
        formula=text,
        table=Groupings(table.rows, {}, table, found.kept),
        kept=found.kept,
        sum_coded=sum_coded if codes else None,
        levels={name: rows[timeline.order] for name, rows in codes.items()},
        origins={name: v.origin for name, v in coder.variables.items() if v.origin},
        notes=tuple(found.notes),
        inputs=inputs,
        offset=offset,
        comparisons=coder.comparisons(terms, design),
    )
    return Data(
        checks.read_only(timeline.sorted(y - offset)),
        ordered,
        timeline,
        source,
        layers or NO_LAYERS,
        **labels,
    )


def _require_rows(formula: Formula, rows: int) -> None:
    """Thousands of columns take seconds to read. The core counts those of a shorter formula."""
    if (count := sum(len(term) == 1 for term in formula.terms)) > max(rows, MANY_VARIABLES):
        raise ValueError(
            with_code(
                "too_few_rows",
                f"the formula has {count:,} variables but the data only {rows:,} rows; drop terms "
                "or add rows",
            )
        )


def timed_in(
    formula: Formula,
    table: Table,
    time: Sequence[str],
    panel: str | None,
    memory: Memory,
    origin: int = 0,
) -> dict[str, Any]:
    """The values of the formula's calls that go by time."""
    if not formula.is_timed:
        return {}
    times = {str(name): table.column(name, "time", mixed=True) for name in time}
    panels = None if panel is None else table.column(panel, "panel", mixed=True)
    return timed_values(formula.readings, table, Clock(table.rows, times, panels, origin), memory)


def inputs_of(formula: Formula, table: Table, roles: Mapping[str, Any]) -> Inputs:
    used = {name: None for reading in formula.readings.values() for name in reading.columns}
    parts = _time_columns(roles.get("time"))
    roles = {**roles, "time": parts[0] if len(parts) == 1 else None}
    placing = [*parts, *filter(None, [roles.get("panel")])] if formula.is_timed else []
    return Inputs(
        {str(name): table.column(name, "time", mixed=True) for name in placing}
        | {name: table.column(name, "the formula") for name in used},
        tuple(table.names),
        tuple(table.levels),
        {role: str(name) for role, name in roles.items() if isinstance(name, str | int)},
        tuple(parts) if len(parts) > 1 else (),
    )


def _by_row(option: str, given: Any, table: Table) -> Any:
    if isinstance(given, str):
        return table.column(given, option, mixed=option != "weights")
    if given is not None and table.index is not None:
        common_index({"data": table.index.to_series(), option: given})
    return given


def numbers_of(node: Node, role: str, found: Evaluated) -> Floats:
    value = found.values[node]
    if isinstance(value, Coded) or kind(value) in ("text", "factor"):
        raise TypeError(
            with_code(
                "bad_response",
                f"{role} {label(node)!r} holds text or categories; it must be numeric",
            )
        )
    numbers = np.asarray(double(value)).reshape(len(value), -1)
    if numbers.shape[1] != 1:
        remedy = "; for many, use {mass_permutation_test}" * (role == "the response")
        raise ValueError(
            Message(
                "bad_response",
                "{role} must be one column, not {given!r}" + remedy,
                role=role,
                given=label(node),
            )
        )
    return checks.finite("the model's data", numbers, [label(node)], found.kept)[:, 0]


def coded(formula: Formula, found: Evaluated) -> tuple[Coder, list[Product], Design]:
    """A column goes by its own name, in backticks if that would also be something else's."""
    nodes = formula.variables
    variables = {node: make_variable(label(node), found.values[node]) for node in nodes}
    for name in (label, str):
        if name is label and repeated(map(name, nodes)):
            continue
        coder = Coder({name(node): v for node, v in variables.items()}, len(found.kept))
        terms = [tuple(map(name, term)) for term in formula.terms]
        design = coder.design(terms)
        # A term of one column shares that column's name; no other name may come twice.
        wider = [t.name for t in design.terms if [design.names[k] for k in t.columns] != [t.name]]
        if not repeated([*design.names, *wider]):
            break
    coder.require_as_in_r(terms)
    return coder, terms, replace(design, names=numbered(design.names))


def numbered(names: Iterable[str]) -> tuple[str, ...]:
    seen: Counter[str] = Counter()
    return tuple(seen.update([n]) or n + f" #{seen[n]}" * (seen[n] > 1) for n in names)


def _in_time_order(design: Design, timeline: Timeline) -> Design:
    indicators = tuple(replace(e, codes=e.codes[timeline.order]) for e in design.indicators)
    return replace(
        design, stored=checks.read_only(timeline.sorted(design.stored)), indicators=indicators
    )


def _timeline(
    table: Table, kept: Integers, columns: Mapping[str, Any], spacing: Spacing
) -> tuple[Timeline, dict[str, Labels]]:
    """With the time and panel of the rows that are kept, which must have them. A row that was
    dropped leaves a gap."""
    complete = np.isin(np.arange(table.rows), kept)
    placed = np.ones(table.rows, dtype=bool)
    given: dict[str, dict[str, Any]] = {"time": {}, "panel": {}}
    named = [("time", name) for name in _time_columns(columns["time"])]
    for role, name in [*named, *[("panel", columns["panel"])] * (columns["panel"] is not None)]:
        given[role][str(name)] = column = table.column(name, role, mixed=True)
        placed &= column.notna().to_numpy()
        if (lost := complete & ~placed).any():
            raise ValueError(
                Message(
                    "missing_label",
                    "the {role} column {name!r} is missing in {rows}; fill it in or drop the row",
                    role=role,
                    name=name,
                    rows=Rows([int(lost.argmax())]),
                )
            )
    time, panel = ({n: v[placed].to_numpy() for n, v in own.items()} for own in given.values())
    labels = {role: v for role, own in zip(given, (time, panel), strict=True) for v in own.values()}
    timeline = make_timeline(
        int(placed.sum()),
        time or None,
        labels.get("panel"),
        None if table.index is None else table.index[placed],
        spacing,
        lambda: (table.dated(), np.flatnonzero(placed)),
    )
    labels |= {} if timeline.dates is None else {"time": timeline.dates}
    stays = complete[placed]
    return timeline.keeping(stays), {role: values[stays] for role, values in labels.items()}


def _time_columns(time: Any) -> list[Any]:
    """A list of anything but names is refused where it is looked up, as one name."""
    if isinstance(time, list | tuple) and time and all(isinstance(name, str) for name in time):
        return list(dict.fromkeys(time))
    return [] if time is None else [time]


def _warn_of_packed_trends(
    formula: Formula, found: Evaluated, inputs: Inputs, in_file: bool
) -> None:
    with checks.collecting_warnings() as messages:
        for node in formula.variables:
            value, names = found.values[node], list(formula.readings[node].columns)
            if len(names) != 1 or (column := inputs.columns[names[0]]).dtype.kind not in "iuf":
                continue
            numbers = column.to_numpy(float, na_value=np.nan)[found.kept]
            if numbers[0] > 1500 and not isinstance(value, Coded) and kind(value) == "number":
                made = np.asarray(value, dtype=float).reshape(len(numbers), -1)
                is_time = names[0] == inputs.roles.get("time")
                warn_if_packed(names[0], numbers, is_time, made, in_file)
    checks.warn_all(messages)
