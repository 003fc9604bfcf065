"""Running the dashboard as a local web server."""

import socket
import sys
import threading
import webbrowser

import uvicorn

from snrx.core.plan.plan import Plan
from snrx.core.runtime.errors import SnrxError

from ..server import create_app
from .warming import opening_is_ready

_USUAL_PORTS = range(8000, 8020)
# After a fresh install the opening plan takes longer, and the page says why.
_LONGEST_WAIT_SECONDS = 3


def serve(plan: Plan | None, host: str, port: int | None, open_browser: bool) -> None:
    """Without a port, take the first free one from 8000."""
    listener = _listen(host, port)
    app = create_app(plan)
    shown = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    url = f"http://{shown}:{listener.getsockname()[1]}/"
    print(f"snrx is at {url} (press Ctrl-C to stop)", file=sys.stderr, flush=True)
    if open_browser:
        threading.Thread(target=_open_when_ready, args=(url,), daemon=True).start()
    config = uvicorn.Config(
        app, log_level="warning", timeout_graceful_shutdown=2, ws_per_message_deflate=False
    )
    uvicorn.Server(config).run([listener])


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for candidate in _USUAL_PORTS if port is None else [port]:
        try:
            listener = socket.create_server((host, candidate), family=family)
        except OSError as error:
            reason = error.strerror
        else:
            # Small messages must not wait for one another's acknowledgements.
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return listener
    raise SnrxError(
        f"Cannot listen on {host}, port {port or _USUAL_PORTS[0]}: {reason}. "
        "Choose another with --port or --host."
    )


def _open_when_ready(url: str) -> None:
    opening_is_ready.wait(_LONGEST_WAIT_SECONDS)
    webbrowser.open(url)
