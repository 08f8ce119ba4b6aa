"""Make the README's pictures, docs/screenshot.png and docs/fit.png: `python -m scripts.screenshot`."""

from components.tradeoff import SETTINGS
from tests.browser.harness import ROOT, chromium, serve


def main():
    with serve(workers=1) as address, chromium() as browser:
        page = browser.new_page(viewport={"width": 1440, "height": 876}, device_scale_factor=1.5)
        page.goto(address + SETTINGS.link(breakdown=0.25, compare=[5, 10]))
        page.wait_for_selector("#tradeoff-breakdown-typed")
        page.wait_for_selector("#tradeoff-table table")  # the last part to be drawn
        six = page.locator("#tradeoff-results .grid").first.bounding_box()
        clip = {"x": 0, "y": 0, "width": 1440, "height": six["y"] + six["height"] + 12}
        page.screenshot(path=ROOT / "docs" / "screenshot.png", clip=clip, full_page=True)

        page = browser.new_page(viewport={"width": 1280, "height": 720}, device_scale_factor=1.5)
        page.goto(address + "?tab=fit&estimator=mm&screen=yes&inference=auto")
        page.wait_for_selector("#fit-means-plot .legend")
        page.screenshot(path=ROOT / "docs" / "fit.png")


if __name__ == "__main__":
    main()
