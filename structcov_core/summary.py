"""A fit as text."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from .estimation import INFERENCES

_SHOWN = 30  # components and outliers
_HEADS = {
    "se_adjusted": "adjusted",
    "lower": "95% from",
    "upper": "to",
    "p_holm": "p (Holm)",
    "df_numerator": "df",
    "df_denominator": "and",
}


def _cell(key: str, value: object) -> str:
    if value is None:
        return ""
    if not isinstance(value, float):
        # A user's text must not reach the terminal as a control code.
        return "".join(c if c.isprintable() else " " for c in str(value))
    if key in ("p", "p_holm"):
        return "<0.0001" if value < 1e-4 else f"{value:.4f}"
    if key in ("df", "df_denominator", "criterion", "delta", "aic", "bic"):
        return f"{value:.1f}"
    return f"{value:#.5g}".rstrip(".")


def text_table(title: str, records: Sequence[Mapping[str, Any]]) -> str:
    """Return rows as aligned columns, with text to the left and numbers to the right."""
    columns, keys = [], list(records[0] if records else ())
    if "se_adjusted" in keys:
        keys.insert(keys.index("se") + 1, keys.pop(keys.index("se_adjusted")))
    for key in keys:
        cells = [_HEADS.get(key, key), *(_cell(key, record[key]) for record in records)]
        width = max(map(len, cells))
        columns.append(
            [cell.ljust(width) if isinstance(records[0][key], str) else cell.rjust(width) for cell in cells]
        )
    return "\n".join([title, *("  " + "  ".join(row).rstrip() for row in zip(*columns, strict=True))])


def paragraph(text: str) -> str:
    return textwrap.fill(_cell("", text), 100)


def _first(title: str, records: Sequence[Mapping[str, Any]]) -> str:
    more = f"\n  … and {len(records) - _SHOWN:,} more" * (len(records) > _SHOWN)
    return text_table(title, records[:_SHOWN]) + more


def _set_aside(fit: Mapping[str, Any]) -> str:
    """List what the screen set aside, the surest first, with one line for a subject that went whole."""
    whole = {row["id"] for row in fit["subjects"] if row["set_aside"] and row["occasions"] > 1}
    lines: dict[object, Mapping[str, Any]] = {}
    for position, row in enumerate(fit["set_aside"]):
        if row["id"] in whole:
            lines[row["id"]] = (
                dict.fromkeys(row) | {key: row[key] for key in ("id", "p", "reason")} | {"occasion": "all"}
            )
        else:
            lines[position] = row
    return _first(
        "Set aside by the screen" + ": nothing" * (not lines),
        sorted(lines.values(), key=lambda row: row["p"]),
    )


def summary(fit: Mapping[str, Any], method: str) -> str:
    """Return the summary of a fit's `to_dict()`."""
    occasions = f"{len(fit['occasions'])} occasions, " * bool(fit["occasions"])
    heading = (
        f"{method}\nFormula: {_cell('', fit['formula'])}\nStructure: {fit['structure_title']}\n"
        f"{fit['n_subjects']:,} subjects, {occasions}{fit['n_observations']:,} measurements"
    )
    if fit["options"]["screen"]:
        heading += f", of which the screen set aside {len(fit['set_aside']) or 'none'}"
    if (inference := fit["options"]["inference"]) != "model":
        heading += f"\nIntervals and tests: {INFERENCES[inference]}"
    if fit["minus_2_loglik"] is not None:
        heading += f"\n−2 log-likelihood: {fit['minus_2_loglik']:.3f}"
    else:
        shares = (f"{name} {value:.0%}" for name, value in fit["efficiency"].items() if value is not None)
        heading += f"\nEfficiency at the normal law: {', '.join(shares)}"
    outliers = [row for row in fit["subjects"] if row["outlier"] and not row["set_aside"]]
    outliers.sort(key=lambda row: -row["distance"])
    listed = [{key: row[key] for key in ("id", "distance", "weight", "p")} for row in outliers]
    derived = [row for row in fit["derived"] if row["quantity"] != "direction"]
    parts = [
        *(paragraph(f"Warning: {warning}") for warning in fit["warnings"]),
        *(paragraph(f"Check: {check['message']}") for check in fit["checks"]),
        heading,
        *map(paragraph, fit["removed"]),
        text_table("Fixed effects", fit["fixed"]),
        _first("Covariance components", fit["components"]),
        *([_first("Variance by level", fit["levels"])] if fit["levels"] else []),
        _first("Scale, shares of the variance and correlations", derived),
        *([_set_aside(fit)] if fit["options"]["screen"] else []),
        _first("Subjects beyond the 97.5% distance of normal data" + ": none" * (not listed), listed),
        *([paragraph(fit["assumption"])] if fit["assumption"] else []),
    ]
    return "\n\n".join(parts)
