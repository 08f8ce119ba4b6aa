"""The body of a table. A component for each cell would cost more time than the fit, on the server and in the
browser, so cells of plain text travel as one piece of JSON, from which assets/fit/rows.js makes the rows.
"""

import json
from typing import Any

from dash import html

from ....widgets import controls


def table_body(rows: list[list[Any]], kinds: list[str]) -> html.Tbody:
    """`kinds` are the classes of the columns."""
    if not all(isinstance(cell, str) for cells in rows for cell in cells):
        return html.Tbody(_components(rows, kinds))
    packed = json.dumps({"kinds": kinds, "rows": rows}, ensure_ascii=False)
    return html.Tbody(key="packed", disable_n_clicks=True, **controls.attributes(data_rows=packed))


def rows_of(body: html.Tbody) -> list[html.Tr]:
    """Return the rows of a body, however it holds them."""
    packed = getattr(body, "data-rows", None)
    return _components(**json.loads(packed)) if packed else list(vars(body)["children"])


def _components(rows: list[list[Any]], kinds: list[str]) -> list[html.Tr]:
    return [
        html.Tr([html.Td(cell, className=kind) for cell, kind in zip(cells, kinds, strict=True)])
        for cells in rows
    ]
