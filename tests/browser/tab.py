"""One browser tab for all the tests of a file. It compiles Plotly once, so later loads take a third of the time."""

from contextlib import ExitStack, contextmanager

from tests.browser.harness import watch

PATIENCE_MS = 60_000  # generous, for a loaded machine


class Tab(ExitStack):
    """`forgiven` is a text that the console may complain of, and `options` are those of a Playwright context."""

    def __init__(self, browser, address, forgiven=None, **options):
        super().__init__()
        self.context = self.enter_context(browser.new_context(base_url=address, **options))
        self.context.set_default_timeout(PATIENCE_MS)
        self.page, self.forgiven = self.context.new_page(), forgiven
        self.page.problems = watch(self.page, address)

    @contextmanager
    def visit(self):
        """Yield the page to a new visitor, and then forget all that the visit left in the browser."""
        page = self.page
        page.problems.clear()
        page.set_viewport_size({"width": 1440, "height": 900})
        yield page
        problems = [each for each in page.problems if not (self.forgiven and self.forgiven in each)]
        page.unroute_all(behavior="ignoreErrors")
        page.mouse.move(0, 0)
        page.mouse.up()
        for other in self.context.pages[1:]:
            other.close()
        # Storage can be cleared only from its own origin, and only once the dashboard has stopped writing to it.
        page.goto("assets/icon.svg")
        page.evaluate("() => { sessionStorage.clear(); localStorage.clear(); }")
        self.context.clear_cookies()
        self.context.clear_permissions()
        assert problems == []
