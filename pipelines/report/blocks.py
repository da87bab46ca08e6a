"""What sections are made of. Text is escaped here, so users' names cannot become markup."""

import base64
import gzip
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup, escape
from pydantic_core import to_json

from pipelines.report.words import MISSING, number

_SIGNIFICANT_DIGITS = 7


@dataclass
class Section:
    """A part of the report, and what it gives to the opening answer.

    One without a title gives only to the answer. `exhibits` are the answer's `map` and `parts`.
    """

    anchor: str
    title: str
    blocks: list[Markup]
    build: str = ""
    cost: str = ""
    saving: str = ""
    reliability: str = ""
    risks: list[str] = field(default_factory=list)
    risks_note: str = ""
    exhibits: dict[str, Markup] = field(default_factory=dict)
    caveats: list[str] = field(default_factory=list)
    key_figures: dict[str, str] = field(default_factory=dict)


def prose(text: str) -> Markup:
    """Escaped text, in which backticks mark keys and columns."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def paragraph(text: str) -> Markup:
    return Markup("<p>{}</p>").format(prose(text))


def heading(text: str) -> Markup:
    return Markup("<h3>{}</h3>").format(text)


def bullets(items: Iterable[str]) -> Markup:
    return _wrapped("ul", (Markup("<li>{}</li>").format(prose(item)) for item in items))


def side_by_side(*blocks: Markup, columns: int = 2) -> Markup:
    return Markup('<div class="columns-{}">{}</div>').format(columns, Markup().join(blocks))


def facts(values: Mapping[str, str]) -> Markup:
    pair = Markup("<div><dt>{}</dt><dd>{}</dd></div>")
    return _wrapped("dl", (pair.format(*item) for item in values.items()))


def folded(summary: str, *blocks: Markup, anchor: str = "", is_open: bool = False) -> Markup:
    """Blocks behind a line that opens them."""
    attributes = Markup(' id="{}"').format(anchor) if anchor else Markup()
    return Markup("<details{}{}><summary>{}</summary>{}</details>").format(
        attributes, " open" if is_open else "", summary, Markup().join(blocks)
    )


def table(frame: pd.DataFrame, *, with_blank_columns: bool = False) -> Markup:
    """The frame under its own column names, with numbers rounded and set to the right.

    A column that is blank in every row is left out, unless that blank is the news.
    """
    if len(frame) and not with_blank_columns:
        is_blank = frame.isna() | frame.astype(object).isin(["", MISSING])
        frame = frame.loc[:, ~is_blank.all().to_numpy()]
    kinds = [
        "number" if pd.api.types.is_numeric_dtype(kind) and kind != np.bool_ else "text"
        for kind in frame.dtypes
    ]

    def row(tag: str, cells: Iterable[Any]) -> Markup:
        cell = Markup('<{0} class="{1}">{2}</{0}>')
        pairs = zip(kinds, cells, strict=True)
        return _wrapped("tr", (cell.format(tag, kind, _cell(value)) for kind, value in pairs))

    head = _wrapped("thead", [row("th", frame.columns)])
    body = _wrapped("tbody", (row("td", values) for values in frame.itertuples(index=False)))
    return Markup('<div class="scroll"><table>{}{}</table></div>').format(head, body)


def embedded_json(content: Any) -> Markup:
    """Data for the page's scripts; no `<` is left that could close the element."""
    text = json.dumps(_plain(content), separators=(",", ":"), allow_nan=False)
    return Markup('<script type="application/json">{}</script>').format(
        Markup(text.replace("<", "\\u003c"))
    )


def packed_json(content: Any) -> Markup:
    """Much data for the page's scripts, as gzip in base64."""
    utf8 = to_json(_plain(content))  # many times quicker than `json` at floats
    packed = base64.b64encode(gzip.compress(utf8, compresslevel=4, mtime=0)).decode()
    return Markup('<script type="application/gzip">{}</script>').format(Markup(packed))


def _wrapped(tag: str, parts: Iterable[Markup]) -> Markup:
    return Markup("<{0}>{1}</{0}>").format(tag, Markup().join(parts))


def _cell(value: Any) -> Markup | str:
    if isinstance(value, str):
        return prose(value)
    if pd.isna(value):
        return MISSING
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return number(value)


def _plain(value: Any) -> Any:
    """Lists, short floats and nulls in place of arrays, long floats and NaN."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | pd.Series | pd.Index) and value.dtype.kind == "f":
        return _short_floats(np.asarray(value, float))
    if isinstance(value, np.ndarray | pd.Series | pd.Index | np.generic):
        value = value.tolist()
    if isinstance(value, list) and set(map(type, value)) <= {str, int}:
        return value
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return _short_floats(np.array([value]))[0]
    return None if value is pd.NA else value


def _short_floats(values: np.ndarray) -> list[float | None]:
    is_known = np.isfinite(values)
    magnitude = np.floor(np.log10(np.where(is_known, np.abs(values), 1).clip(min=1e-12)))
    scale = 10.0 ** (_SIGNIFICANT_DIGITS - 1 - magnitude).clip(min=0)
    short = (np.round(values * scale) / scale).astype(object)
    short[~is_known] = None
    return short.tolist()
