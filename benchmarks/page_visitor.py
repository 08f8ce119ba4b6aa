"""A visitor without a browser, who fills the page's job panels from its own declared wiring."""

import time

import requests

POLL_SECONDS = 0.35  # as in assets/_widgets/job_panel.js
TIMEOUT_SECONDS = 90


class Failed(Exception):
    """A request that the page would have shown as an error."""


class PageVisitor:
    """`values` stands for the page's components: "id.property" -> value."""

    def __init__(self, address, *tabs):
        self.address, self.values, self.requests = address, {}, 0
        self.session = requests.Session()
        self.session.trust_env = False
        self._request("GET", "")
        self._wiring = self._request("GET", "_dash-dependencies").json()
        for tab in tabs:
            self._mount(tab)

    def _request(self, method, path, **options):
        self.requests += 1
        try:
            response = self.session.request(method, self.address + path, timeout=TIMEOUT_SECONDS, **options)
            response.raise_for_status()
        except requests.RequestException as error:
            raise Failed(f"{path}: {error}") from None
        return response

    def _mount(self, tab):
        callback = {
            "output": f"{tab}-mount.children",
            "outputs": {"id": f"{tab}-mount", "property": "children"},
            "inputs": [{"id": f"{tab}-opened", "property": "data", "value": {"query": ""}}],
        }
        nodes = [self._request("POST", "_dash-update-component", json=callback).json()]
        while nodes:
            node = nodes.pop()
            if isinstance(node, dict):
                if isinstance(node.get("id"), str):
                    self.values |= {f"{node['id']}.{name}": value for name, value in node.items()}
                nodes += node.values()
            elif isinstance(node, list):
                nodes += node

    def upload(self, name, content):
        """Return what a drop zone holds once it has sent the file."""
        key = self._request("POST", "_upload", data=content).json()["key"]
        return {"key": key, "name": name, "size": len(content)}

    def ask(self, panel, **request):
        return self._request("POST", f"_work/{panel}", json=request).json()

    def start(self, panel, changes=None):
        """Change some values, and return the panel's first reply."""
        self.values |= changes or {}
        (wires,) = (one for one in self._wiring if one["output"] == f"{panel}-reply.clear_data")
        names = [f"{wire['id']}.{wire['property']}" for wire in wires["inputs"] + wires["state"]]
        return self.ask(
            panel, values=[self.values.get(name) for name in names], triggered=list(changes or ())
        )

    def run(self, panel, changes=None, seconds=TIMEOUT_SECONDS):
        """Follow the panel's work to its end, take over its outputs and return its last reply."""
        reply, deadline = self.start(panel, changes), time.monotonic() + seconds
        while reply["state"] in ("queued", "running") and time.monotonic() < deadline:
            time.sleep(POLL_SECONDS)
            reply = self.ask(panel, job=reply["job"])
        if reply["state"] != "done":
            raise Failed(f"{panel}: {reply['state']}. {reply.get('message') or reply.get('outputs', '')}")
        self.values |= self.changes(panel, reply)
        return reply

    def changes(self, panel, reply):
        """Return the values that a reply sets."""
        trigger = [{"id": f"{panel}-reply", "property": "data"}]
        (wires,) = (one for one in self._wiring if one["inputs"] == trigger)
        names = [name.partition("@")[0] for name in wires["output"].strip(".").split("...")]
        return {name: reply["outputs"][i] for i, name in enumerate(names) if i not in reply["unchanged"]}


class FitVisitor(PageVisitor):
    """One on the Fit tab, who keeps its state and its history as assets/fit/state.js does."""

    def __init__(self, address, *other_tabs, seconds=TIMEOUT_SECONDS):
        super().__init__(address, "fit", *other_tabs)
        self.state, self.history, self.controls, self.levels, self.seconds = None, [], {}, {}, seconds

    def edit(self, kind, value=None, *, insists=False, then_fit=True):
        """Make one edit, and return the refusal if there is one."""
        return self.edits([{"kind": kind, "value": value, "insists": insists}], then_fit)

    def edits(self, edits, then_fit=True):
        numbered = [edit | {"number": number} for number, edit in enumerate(edits)]
        self.last = self.run(
            "fit", {"fit-edits.data": {"state": self.state, "edits": numbered}}, self.seconds
        )
        following = self.values["fit-next.data"]
        if "state" in following:
            self.state, self.levels = following["state"], following["form"]["levels"]
            self.controls = following["form"]["controls"]
            self.history += [step["state"] for step in following["history"]]
        if following.get("deferred") and then_fit:
            self.edit("refit")
        return self.values["fit-problem.data"] if "typed" in following else None

    def give(self, name, content, zone="file", then_fit=True):
        return self.edit(zone, self.upload(name, content), then_fit=then_fit)

    def undo(self):
        return self.edit("undo", self.history.pop())

    def view(self, name, choice=None):
        order = {"key": self.values["fit-result.data"]["key"], "choice": choice}
        return self.run(f"fit-{name}", {f"fit-{name}-order.data": order})

    def take(self, kind):
        """Return a download's text."""
        self.run("fit-download", {"fit-take.data": {"kind": kind}})
        return self.values["fit-parcel.data"].get("text")
