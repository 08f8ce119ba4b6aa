from playwright.sync_api import expect

from tests.browser.accessibility import serious_violations


def test_lists_and_radio_buttons_work_by_keyboard_and_stay_accessible(page):
    page.goto("?tab=simulate&view=theory&runs=50&n=20&estimator=ml")
    expect(page.locator("#simulate-agreement")).to_contain_text("In 50 samples")
    page.locator("#simulate-law-label .term").focus()
    page.keyboard.press("Tab")
    expect(page.locator("#simulate-law")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog", name="Law of the data")).to_contain_text("Student t")
    assert serious_violations(page) == []
    page.keyboard.press("Escape")
    expect(page.locator("#simulate-law")).to_be_focused()

    page.get_by_role("radio", name="Does the theory hold?").press("ArrowLeft")
    expect(page.get_by_role("radio", name="Outliers")).to_be_checked()
    expect(page.locator("#simulate-mean-bias .scatterlayer .trace").first).to_be_attached()
    expect(page.locator("[data-busy=true]")).to_have_count(0)
    assert serious_violations(page) == []
