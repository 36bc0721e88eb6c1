"""Headless Chromium, driven through a pair of pipes, so that its clicks and keys are real ones."""

import itertools
import json
import os
import shutil
import subprocess
from contextlib import contextmanager

import pytest

FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update "
    "disable-sync remote-debugging-pipe"
)


class Tab:
    def __init__(self, process):
        self.process, self.numbers, self.session = process, itertools.count(1), {}
        target = self.send("Target.createTarget", url="about:blank")
        self.session = self.send("Target.attachToTarget", **target, flatten=True)
        self.send("Page.enable")

    def messages(self):
        while True:
            text = b"".join(itertools.takewhile(lambda byte: byte not in b"\0", iter(self.read, None)))
            yield json.loads(text)

    def read(self):
        return self.process.stdout.read(1)

    def post(self, method, **params):
        number = next(self.numbers)
        self.process.stdin.write(json.dumps({"id": number, "method": method, "params": params} | self.session).encode())
        self.process.stdin.write(b"\0")
        self.process.stdin.flush()
        return number

    def send(self, method, **params):
        number = self.post(method, **params)
        return next(message for message in self.messages() if message.get("id") == number)["result"]

    def open(self, page, width=1000):
        self.send("Emulation.setDeviceMetricsOverride", width=width, height=900, deviceScaleFactor=1, mobile=False)
        self.post("Page.navigate", url=page.resolve().as_uri())
        next(message for message in self.messages() if message.get("method") == "Page.loadEventFired")

    def value(self, expression):
        found = self.send("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in found, found
        return found["result"].get("value")

    def click(self, element):
        self.value(f"{element}.scrollIntoView({{block: 'center'}})")
        box = self.value(f"{element}.getBoundingClientRect().toJSON()")
        where = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
        for kind in ("mousePressed", "mouseReleased"):
            self.send("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1, **where)

    def enter(self, element):
        self.value(f"{element}.focus()")
        self.send("Input.dispatchKeyEvent", type="keyDown", key="Enter", text="\r", windowsVirtualKeyCode=13)


@contextmanager
def chromium(profile):
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not browser or os.name != "posix":
        pytest.skip("needs Chromium, and a POSIX shell")
    flags = [f"--{flag}" for flag in FLAGS.split() + ["no-sandbox"] * (os.geteuid() == 0)]
    # Chromium reads from descriptor 3 and writes to 4.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh", browser, *flags, f"--user-data-dir={profile}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield Tab(process)
        finally:
            process.terminate()
