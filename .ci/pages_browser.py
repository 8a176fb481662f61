"""Headless Chromium, through the few WebDriver commands that the tests of the pages need."""

import http.client
import json
import time
from typing import Any

PATIENCE_SECONDS = 60
TAB, ENTER = "\ue004", "\ue007"
FLAGS = [
    "--headless",
    # The sandbox cannot start as root, which is how containers run this.
    "--no-sandbox",
    "--disable-dev-shm-usage",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


class Browser:
    def __init__(self, driver: str) -> None:
        self.driver = driver
        self.session = "/session"
        wanted = {"goog:chromeOptions": {"args": FLAGS}, "goog:loggingPrefs": {"browser": "ALL"}}
        answer = self.call("", {"capabilities": {"alwaysMatch": wanted}})
        self.session += "/" + answer["sessionId"]

    def call(self, path: str, body: object, method: str = "POST") -> Any:
        connection = http.client.HTTPConnection(self.driver, timeout=PATIENCE_SECONDS)
        try:
            connection.request(method, self.session + path, json.dumps(body))
            response = connection.getresponse()
            value = json.load(response)["value"]
        finally:
            connection.close()
        if response.status != 200:
            raise RuntimeError(value["message"])
        return value

    def close(self) -> None:
        self.call("", {}, "DELETE")

    def devtools(self, command: str, **parameters: object) -> Any:
        return self.call("/goog/cdp/execute", {"cmd": command, "params": parameters})

    def open(self, url: str, width: int = 1280, height: int = 800, scheme: str = "light") -> None:
        self.call("/url", {"url": "about:blank"})
        self.complaints()
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.devtools("Emulation.setDeviceMetricsOverride", **size)
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        self.devtools("Emulation.setEmulatedMedia", features=features)
        self.call("/url", {"url": url})

    def evaluate(self, expression: str) -> Any:
        return self.call("/execute/sync", {"script": f"return {expression}", "args": []})

    def wait_for(self, expression: str) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not self.evaluate(expression):
            if time.monotonic() > deadline:
                raise AssertionError(f"still waiting for {expression}")
            time.sleep(0.1)

    def texts(self, selector: str) -> list[str]:
        elements = f"[...document.querySelectorAll({selector!r})]"
        return list(self.evaluate(f"{elements}.map(element => element.textContent)"))

    def click(self, selector: str) -> None:
        self.call(f"/element/{self.find(selector)}/click", {})

    def type(self, selector: str, text: str) -> None:
        self.call(f"/element/{self.find(selector)}/value", {"text": text})

    def press(self, *keys: str) -> None:
        """Sends them to whatever has the focus."""
        strokes = [{"type": way, "value": key} for key in keys for way in ("keyDown", "keyUp")]
        self.call("/actions", {"actions": [{"type": "key", "id": "keys", "actions": strokes}]})

    def find(self, selector: str) -> str:
        (element,) = self.call("/element", {"using": "css selector", "value": selector}).values()
        return str(element)

    def complaints(self) -> list[str]:
        """What the console has said since the last call: errors, and refusals by the policy."""
        return [entry["message"] for entry in self.call("/se/log", {"type": "browser"})]
