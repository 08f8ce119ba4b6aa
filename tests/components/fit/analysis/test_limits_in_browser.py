"""One sitting at the edges of what a browser holds: names that JavaScript reserves, size, and removed data."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.components.fit.analysis import sittings
from tests.components.fit.steps import go_on_with, start, unfold


@pytest.fixture(scope="module")
def reserved():
    frame = sittings.trial()[["id", "arm", "week", "score"]]
    frame = frame.replace(
        {"P2": "__proto__", "P3": "toString", "drug": "__proto__", "placebo": "constructor"}
    )
    return frame.rename(columns={"arm": "__proto__", "score": "a__PROTO__"})


def test_reserved_names_a_large_analysis_and_a_tab_that_was_away(page, choose, reserved):
    start(page, "trial.csv", reserved, "&estimator=reml&structure=compound-symmetry&view=subjects")
    expect(page.locator("#fit-verdict")).to_contain_text("constructor")
    expect(page.locator("#fit-map .xtick text").first).to_contain_text("__proto__")
    unfold(page, "Question")
    choose("fit-ask-groups", "_\N{WORD JOINER}_proto__")
    expect(page.locator("#fit-asked")).to_contain_text("each of __proto__")
    choose("fit-fixed", "_\N{WORD JOINER}_proto__")
    formula = page.locator("#fit-verdict .hint").last
    expect(formula).to_contain_text("a__PROTO__ ~ week + (1 | id)")
    assert page.evaluate("Object.keys(Object.prototype)") == []

    # Neither matrices that the browser cannot send, nor those that it could not send back, lose anything.
    typed = "1 " * 1_100_000
    page.locator("#fit-basis").evaluate(
        "(box, text) => dash_clientside.set_props(box.id, {value: text})", typed
    )
    page.evaluate("text => dash_clientside.fit.edit('basis', text)", typed)
    expect(page.locator("#fit-alert")).to_contain_text("more than the 2 MB")
    assert page.input_value("#fit-basis") == typed
    patternless = np.random.default_rng(0).random((5, 100, 100)).tolist()
    key = page.request.post("_upload", data=json.dumps(patternless)).json()["key"]
    page.evaluate("key => dash_clientside.fit.edit('basis-file', {key})", key)
    expect(page.locator("#fit-alert")).to_contain_text("this page holds 0.9 MB")
    expect(formula).to_contain_text("a__PROTO__ ~ week + (1 | id)")

    page.goto("healthz")
    other = page.context.new_page()
    other.goto("?tab=fit&example=own")
    other.click("#fit-remove")
    expect(other.locator("#fit-notes")).to_contain_text("erased")
    assert "trial.csv" in page.evaluate("JSON.stringify(sessionStorage)")
    page.go_back()
    expect(page.locator("#fit-verdict")).to_contain_text("No data yet")
    assert "trial.csv" not in page.evaluate("JSON.stringify(sessionStorage)")

    go_on_with(other, "litters.csv", sittings.litters())  # a tab that is open hears of it at once
    page.click("#fit-remove")
    expect(other.locator("#fit-verdict")).to_contain_text("No data yet")
    assert "litter" not in other.evaluate("JSON.stringify(sessionStorage)")
