"""The system's Firefox, driven through WebDriver BiDi: Playwright drives only a build of its own."""

import json
import re
import subprocess
import time
from contextlib import contextmanager

from websockets.sync.client import connect

KEYS = {"Enter": "\ue007", "ArrowRight": "\ue014", "Control": "\ue009"}
_PREFERENCES = {
    # No updates, telemetry or other requests.
    "app.normandy.enabled": False,
    "app.update.disabledForTesting": True,
    "browser.region.network.url": "",
    "browser.safebrowsing.downloads.enabled": False,
    "browser.safebrowsing.malware.enabled": False,
    "browser.safebrowsing.phishing.enabled": False,
    "datareporting.healthreport.uploadEnabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "dom.push.connection.enabled": False,
    "extensions.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "network.dns.disabled": True,
    "toolkit.telemetry.enabled": False,
    # Downloads go to `browser.download.dir`, with no question.
    "browser.download.folderList": 2,
    "browser.download.alwaysOpenPanel": False,
}


class Firefox:
    """One tab. ``faults`` collects what its pages log or throw."""

    def __init__(self, socket):
        self._socket, self.faults = socket, []
        self.send("session.new", capabilities={})
        self.send("session.subscribe", events=["log.entryAdded"])
        self._tab = self.send("browsingContext.getTree")["contexts"][0]["context"]

    def send(self, method, **parameters):
        self._socket.send(json.dumps({"id": 1, "method": method, "params": parameters}))
        while (message := json.loads(self._socket.recv(timeout=120)))["type"] == "event":
            self.faults.append(message["params"]["text"])
        assert message["type"] == "success", message
        return message["result"]

    def open(self, path, width):
        self.send("browsingContext.setViewport", context=self._tab, viewport={"width": width, "height": 700})
        self.send("browsingContext.navigate", context=self._tab, url=path.as_uri(), wait="complete")
        self.until("audio.readyState > 2")

    def evaluate(self, expression):
        code = f"(async () => JSON.stringify(await ({expression}) ?? null))()"
        answer = self.send("script.evaluate", expression=code, target={"context": self._tab}, awaitPromise=True)
        assert answer["type"] == "success", answer
        return json.loads(answer["result"]["value"])

    def until(self, condition):
        self.evaluate(
            f"new Promise((done) => (function poll() {{ ({condition}) ? done() : setTimeout(poll, 20); }})())"
        )

    def press(self, *chords):
        """Each chord is a key, or several joined by ``+``."""
        actions = []
        for chord in chords:
            keys = [KEYS.get(key, key) for key in chord.split("+")]
            actions += [{"type": kind, "value": key} for kind in ("keyDown", "keyUp") for key in keys]
        self._perform({"type": "key", "id": "keyboard", "actions": actions})

    def point(self, selector, *, drag=0, kind="mouse"):
        """Click or tap the middle of an element, or ``drag`` it sideways by so many pixels."""
        node = f"document.querySelector({json.dumps(selector)})"
        box = self.evaluate(f"({node}.scrollIntoView({{block: 'center'}}), {node}.getBoundingClientRect())")
        x, y = box["x"] + box["width"] / 2, round(box["y"] + box["height"] / 2)
        start, *moves = ({"type": "pointerMove", "x": round(x + drag * n / 3), "y": y} for n in range(4 if drag else 1))
        actions = [start, {"type": "pointerDown", "button": 0}, *moves, {"type": "pointerUp", "button": 0}]
        self._perform({"type": "pointer", "id": kind, "parameters": {"pointerType": kind}, "actions": actions})

    def _perform(self, source):
        self.send("input.performActions", context=self._tab, actions=[source])


def downloaded(path):
    """``path``, once Firefox has written it."""
    deadline = time.monotonic() + 60
    while not (path.exists() and path.stat().st_size) and time.monotonic() < deadline:
        time.sleep(0.05)
    return path


@contextmanager
def started(program, folder, preferences):
    """A headless Firefox whose profile and downloads are in ``folder``."""
    (profile := folder / "profile").mkdir()
    chosen = _PREFERENCES | preferences | {"browser.download.dir": str(folder)}
    (profile / "user.js").write_text("".join(f'user_pref("{key}", {json.dumps(chosen[key])});\n' for key in chosen))
    command = [
        program,
        "--headless",
        "--no-remote",
        "--profile",
        profile,
        "--remote-debugging-port",
        "0",
        "about:blank",
    ]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = next(found[0] for line in process.stderr if (found := re.search(r"ws://\S+", line)))
            with connect(f"{address}/session", proxy=None, max_size=None, open_timeout=120) as socket:
                yield Firefox(socket)
        finally:
            process.terminate()
