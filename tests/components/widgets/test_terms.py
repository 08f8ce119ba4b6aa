from playwright.sync_api import expect

from components.widgets.terms import GLOSSARY, explained, if_known, unmarked


def test_marks_become_terms_and_the_rest_stays_text():
    text = "[Efficiency] falls as [c|cut-off] does."
    first, middle, second, end = explained(text)
    assert (first.children, middle, second.children, end) == ("Efficiency", " falls as ", "c", " does.")
    assert getattr(second, "data-meaning") == GLOSSARY["cut-off"]
    assert unmarked(text) == "Efficiency falls as c does."
    assert if_known("Seed") == "Seed"


def test_a_term_explains_itself_on_hover_and_on_focus(page):
    page.goto("")
    tip, term = page.get_by_role("tooltip"), page.locator("#tradeoff-breakdown-label .term")
    term.hover()
    expect(tip).to_have_text(GLOSSARY["breakdown point"])
    page.mouse.move(700, 5)
    expect(tip).to_be_hidden()

    symbol = page.locator("#tradeoff-results .term", has_text="G₃")
    symbol.focus()
    expect(symbol).to_have_accessible_description(GLOSSARY["G₃"])
    expect(tip).to_be_in_viewport(ratio=1)
    page.keyboard.press("Escape")
    expect(tip).to_be_hidden()


def test_a_tap_on_a_label_explains_it_and_leaves_its_control_shut(browser, server):
    with browser.new_context(viewport={"width": 390, "height": 844}, has_touch=True) as phone:
        page = phone.new_page()
        page.goto(server + "?tab=simulate&view=theory&runs=50&n=20&estimator=ml", timeout=60_000)
        page.locator("#simulate-law-label .term").tap(timeout=60_000)
        expect(page.get_by_role("tooltip")).to_be_in_viewport(ratio=1)
        expect(page.locator(".dash-dropdown-content")).to_have_count(0)
        page.get_by_role("heading", name="structcov").tap()
        expect(page.get_by_role("tooltip")).to_be_hidden()
