"""The dashboard as a service: faults, shutdown and hosting."""

import re
import shutil
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from dashboard import ROOT, Server
from playwright.sync_api import expect

from snrx.core.runtime.urgency import Line

# The first simulation dies of a fault that snrx knows nothing about.
FAULTY = """
from snrx.core.methods.monte_carlo import MonteCarlo
working = MonteCarlo.evaluate
def fail_once(*_):
    MonteCarlo.evaluate = working
    raise MemoryError
MonteCarlo.evaluate = fail_once
"""


def eventually(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def start_long_simulation(screen):
    screen.press("Methods and simulation")
    screen.fill({"Replicates": 10_000_000})
    screen.button("Simulate").click()
    expect(screen.page.locator(".progress")).to_contain_text("Simulating")


def test_faults_a_closed_tab_and_sigterm(visit):
    with Server(prelude=FAULTY) as server:
        process = psutil.Process(server.process.pid)
        listening = [c.laddr.ip for c in process.net_connections() if c.status == "LISTEN"]
        assert listening == ["127.0.0.1"]

        screen = visit(server.url)
        screen.press("Confirm by simulation")
        expect(screen.page.locator(".notices")).to_contain_text("Your plan is intact")
        assert "Traceback" not in screen.page.content()

        start_long_simulation(screen)
        other = visit(server.url)
        other.fill({"Difference": 0.2})
        assert other.headline.startswith("816 runs"), "a long job leaves other users served"
        screen.page.close()
        eventually(lambda: process.cpu_percent(interval=0.5) < 5)

        start_long_simulation(other)
        family = [process, *process.children(recursive=True)]
    assert psutil.wait_procs(family, timeout=10)[1] == []


def test_a_slow_answer_shows_progress_and_can_be_cancelled(screen):
    screen.fill({"Model": "Main effects"})
    for _ in range(5):
        screen.press("Add factor")
    screen.field("Model").select_option(label="Up to three-way")
    expect(screen.page.locator(".notices progress")).to_be_visible()
    assert screen.page.locator("body").get_attribute("data-stale") is not None
    screen.press("Cancel")
    assert screen.headline == "Stopped."
    screen.press("Undo")
    assert " runs give every term" in screen.headline


@pytest.mark.skipif(not shutil.which("nginx"), reason="needs nginx")
def test_the_documented_proxy_serves_a_sub_path(visit, server, tmp_path):
    location = re.search(r"```nginx\n(.*?)```", (ROOT / "docs/hosting.md").read_text(), re.DOTALL)[
        1
    ]
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    folders = "".join(
        f"{kind}_temp_path {tmp_path};"
        for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (tmp_path / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {tmp_path}/pid; events {{}}\n"
        f"http {{ access_log off; {folders} server {{ listen 127.0.0.1:{port};\n"
        f"{location.replace(':8000', f':{server.port}')} }} }}"
    )

    def is_listening():
        with socket.socket() as client:
            return client.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(["nginx", "-e", "stderr", "-c", tmp_path / "nginx.conf"]) as proxy:
        try:
            eventually(is_listening)
            base = f"http://127.0.0.1:{port}/snrx/"
            screen = visit(base.rstrip("/"), permissions=["clipboard-read", "clipboard-write"])
            screen.press("Design")
            screen.upload("Upload design", ROOT / "tests/data/design-files/test-matrix.xlsx")
            expect(screen.field("Factor 1 name")).to_have_value("Sensor")
            assert b"Sea state" in screen.download("Save")
            screen.press("Copy link")
            expect(screen.page.get_by_text("Link copied.")).to_be_visible()
            link = screen.page.evaluate("navigator.clipboard.readText()")
            assert link.startswith(f"{base}#plan=")
            expect(visit(link).field("Factor 1 name")).to_have_value("Sensor")
            assert all(url.startswith((base[:-1], "data:")) for url in screen.requests)
        finally:
            proxy.terminate()


def test_short_jobs_go_one_at_a_time():
    line, inside, seen = Line(turn_seconds=60), [], []

    def job(number):
        with line.turn():
            inside.append(number)
            time.sleep(0.005)
            seen.append(list(inside))
            inside.remove(number)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(job, range(16)))
    assert sorted(seen) == [[number] for number in range(16)]


def test_a_job_that_outlasts_its_turn_holds_nobody_up():
    line = Line(turn_seconds=0.01)

    def job():
        with line.turn():
            return "answered"

    with ThreadPoolExecutor(1) as pool, line.turn():
        assert pool.submit(job).result(timeout=30) == "answered"
