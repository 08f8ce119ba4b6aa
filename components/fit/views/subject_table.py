"""Every subject, in a table that sorts."""

from typing import Any

import dash_ag_grid
import numpy as np
from dash import html
from dash.development.base_component import Component

from ...widgets import controls, panels
from .. import naming
from ..stored import Fitted
from .content import hint
from .drawing.subject_marks import ranked_subjects

_MAX_LISTED = 2000
_FORMATS = {"distance": ",.2f", "classical": ",.2f", "weight": ".0%"}
_GRID_THEME = (
    "themeQuartz.withParams({fontFamily: 'inherit', fontSize: 14, accentColor: '#0b66ad', "
    "foregroundColor: '#1c2733', headerBackgroundColor: '#f4f6f8', spacing: 6})"
)


def subject_table(fitted: Fitted) -> Component:
    fit, wrong = fitted.fit, fitted.wrong
    rows = ranked_subjects(fitted).head(_MAX_LISTED)
    whole = rows["id"].isin(wrong.loc[wrong["whole"], "id"])
    rows["finding"] = np.select(
        [whole, rows["named"]], ["unusual as a whole", "an unusual value"], "within chance"
    )
    headings = {"id": "Subject", "finding": "Finding", "distance": "Distance", "weight": "Weight"}
    for place, factor in enumerate(fit.factors[:2]):
        rows[f"group{place}"] = np.array(fit.groups(factor), dtype=object)[rows.index]
        headings[f"group{place}"] = naming.shortened(factor)
    if rows["occasions"].nunique() > 1:
        headings["occasions"] = "Values"
    if fitted.classical:
        rows["classical"] = fitted.classical.subjects["distance"].to_numpy()[rows.index]
        headings["classical"] = "Classical distance"
    columns: list[dict[str, Any]] = [{"field": field, "headerName": name} for field, name in headings.items()]
    for column in columns:
        if column["field"] in (*_FORMATS, "occasions"):
            written = f"d3.format('{_FORMATS.get(column['field'], ',')}')(params.value)"
            column |= {"type": "numericColumn", "valueFormatter": {"function": written}}
    columns[1]["minWidth"] = 150
    # Ids sort as the fit lists them, P2 before P10.
    columns[0] |= {
        "valueGetter": {"function": "params.data.place"},
        "valueFormatter": {"function": "params.data.id"},
    }
    table = dash_ag_grid.AgGrid(
        id="fit-grid",
        rowData=rows[list(headings)].assign(place=rows.index).to_dict("records"),
        columnDefs=columns,
        defaultColDef={"flex": 1, "minWidth": 96, "cellDataType": False, "wrapHeaderText": True},
        dashGridOptions={
            "theme": {"function": _GRID_THEME},
            "rowSelection": {"mode": "singleRow", "checkboxes": False, "enableClickSelection": True},
            "animateRows": False,
            "suppressContentVisibilityAuto": True,  # or it stays blank in print, and while off the screen
        },
        style={"height": min(60 + 32 * len(rows), 320)},
    )
    cut = f"These are the {_MAX_LISTED:,} farthest of {fit.n_subjects:,} subjects. The CSV file has them all."
    download = html.Button("Download as CSV", className="button", **controls.attributes(data_take="subjects"))
    screened = " Both are of the values that the screen kept." if fit.options["screen"] else ""
    shown = panels.panel(
        "All subjects",
        "The distance takes a subject's values together. A robust fit lowers the weight gradually as it grows, "
        f"so a subject within chance can have a low weight too.{screened}",
        table,
        hint(cut if fit.n_subjects > _MAX_LISTED else None),
        controls.row(download),
    )
    return html.Div(shown, className="page-only")
