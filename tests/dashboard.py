"""Starting the dashboard, and using it in a browser as a planner would."""

import re
import shutil
import subprocess
import sys
import threading
import urllib.request
from pathlib import Path

from playwright.sync_api import expect

ROOT = Path(__file__).parent.parent
PATIENCE_MS = 120_000
_CHROMIUMS = ("chromium", "chromium-browser", "google-chrome", "chrome")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
_SETTLED = """() => !document.body.matches('[data-waiting], [data-typing]')
    && !document.querySelector('.progress')
    && !/^(Working|\\s*$)/.test(document.querySelector('.headline')?.textContent ?? '')"""

expect.set_options(timeout=PATIENCE_MS)


def launch(playwright):
    """Chromium from the PATH, or else Playwright's own."""
    path = next(filter(None, map(shutil.which, _CHROMIUMS)), None)
    return playwright.chromium.launch(executable_path=path, args=_QUIET)


class Server:
    """The `snrx` command in a process of its own. `prelude` is Python that runs there first."""

    def __init__(self, *arguments, port=0, prelude=""):
        code = f"{prelude}\nfrom snrx.cli import main\nmain()"
        command = [
            sys.executable,
            "-c",
            code,
            *map(str, arguments),
            "--no-browser",
            f"--port={port}",
        ]
        self.process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        self.log = []
        for line in self.process.stderr:
            if address := re.search(r"http://127\.0\.0\.1:(\d+)/", line):
                break
            self.log.append(line)
        else:
            raise RuntimeError("".join(self.log))
        self.url, self.port = address[0], int(address[1])
        threading.Thread(target=self._keep_log, daemon=True).start()
        urllib.request.urlopen(self.url, timeout=120).close()

    def _keep_log(self):
        with self.process.stderr:
            for line in self.process.stderr:
                self.log.append(line)

    def stop(self):
        self.process.terminate()
        self.process.wait(30)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


class Screen:
    """Controls are found by the names that a planner, or a screen reader, sees."""

    def __init__(self, browser, url, size=(1366, 768), **options):
        viewport = dict(zip(("width", "height"), size, strict=True))
        self.context = browser.new_context(viewport=viewport, **options)
        self.page = self.context.new_page()
        self.page.set_default_timeout(PATIENCE_MS)
        self.errors, self.requests = [], []
        self.page.on("pageerror", lambda error: self.errors.append(error.stack))
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.goto(url)
        self.settle()

    def settle(self):
        self.page.wait_for_function(_SETTLED)
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True).first

    def field(self, label):
        return self.page.get_by_label(label, exact=True).locator("visible=true").first

    def press(self, *names):
        """A name that ends in ▾ is a menu."""
        for name in names:
            if name.endswith("▾"):
                self.page.locator("summary:visible", has_text=name[:-1]).first.click()
            else:
                self.button(name).click()
                self.settle()

    def fill(self, values):
        for label, value in values.items():
            field = self.field(label)
            if field.evaluate("element => element.tagName") == "SELECT":
                field.select_option(label=value)
            else:
                field.fill(str(value))
                field.blur()
            self.settle()

    def upload(self, label, path):
        self.page.get_by_label(label, exact=True).set_input_files(path)

    def download(self, *names):
        with self.page.expect_download() as download:
            self.press(*names)
        return Path(download.value.path()).read_bytes()

    def confirm(self):
        self.button("Confirm by simulation").click()
        expect(self.page.locator(".context")).to_contain_text("calibrated simulation")
        self.settle()

    def text(self, selector):
        return " ".join(self.page.locator(f"{selector} >> visible=true").first.inner_text().split())

    @property
    def headline(self):
        return self.text(".headline")

    @property
    def notices(self):
        return self.text(".notices")

    def table(self, caption):
        """Each row's cells by column header, under the row's first cell."""
        table = self.page.get_by_role("table", name=caption).first
        headers, *rows = table.evaluate(
            "table => [...table.rows].map(row => [...row.cells].map(c => c.textContent.trim()))"
        )
        return {row[0]: dict(zip(headers, row, strict=True)) for row in rows}


def share(text):
    """The first percentage in the text, as a share."""
    return float(re.search(r"([\d.]+)%", text)[1]) / 100
