"""The sheets of an xlsx, xls or ods workbook, within the limits."""

import contextlib
import io
import json
import os
import sys
import threading
import time
import zipfile
from pathlib import Path
from subprocess import DEVNULL, PIPE
from typing import NamedTuple

import psutil

from ..runtime.errors import SnrxError
from ..runtime.files import too_large
from ..runtime.limits import MAX_BYTES
from .grid import MAX_CELLS, Grid, grid_of

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_MAX_PARTS = 5_000
_SECONDS = 30
_MEMORY_BYTES = 500_000_000
_FAULTS = {
    "password": "The workbook has a password. Save a copy without one.",
    "size": (
        f"The workbook holds more than the limit of {MAX_CELLS:,} cells or "
        f"{MAX_BYTES // 1_000_000} MB of text. Copy the table to a new workbook."
    ),
    "damage": (
        "This file is not a workbook, is damaged, or needs too much memory to open. "
        "Copy the table to a new workbook, or save it as CSV."
    ),
}


class Worksheet(NamedTuple):
    name: str
    visible: bool
    grid: Grid


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(data: bytes, *, names_only: bool = False) -> list[Worksheet]:
    if data.startswith(_ZIP):
        _check_archive(data)
    program = Path(__file__).with_name("workbook_process.py")
    limits = (str(0 if names_only else MAX_CELLS), str(MAX_BYTES))
    answer = json.loads(_output_of([sys.executable, "-P", "-S", str(program), *limits], data))
    if "fault" in answer:
        raise SnrxError(_FAULTS[answer["fault"]])
    return [Worksheet(name, visible, grid_of(rows)) for name, visible, rows in answer["sheets"]]


def _output_of(command: list[str], data: bytes) -> bytes:
    # The child must find calamine wherever this process would.
    search_path = os.pathsep.join(entry for entry in sys.path if entry)
    environment = {**os.environ, "PYTHONPATH": search_path, "RUST_BACKTRACE": "0"}
    try:
        child = psutil.Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=environment)
    except OSError as error:
        raise SnrxError(
            f"The workbook reader could not start ({error.strerror}). Save the table as CSV."
        ) from None
    threading.Thread(target=_keep_within_limits, args=(child,), daemon=True).start()
    output: bytes = child.communicate(data)[0]
    if child.returncode:
        raise SnrxError(_FAULTS["damage"])
    return output


def _keep_within_limits(child: psutil.Popen) -> None:
    """Watching works on every system, where only Linux enforces a limit on memory."""
    deadline = time.monotonic() + _SECONDS
    with contextlib.suppress(psutil.Error):
        while child.returncode is None:
            # On Windows a virtual environment's python.exe starts the real one.
            family = [*(child.children() if psutil.WINDOWS else ()), child]
            memory = sum(process.memory_info().rss for process in family)
            if memory > _MEMORY_BYTES or time.monotonic() > deadline:
                for process in family:
                    process.kill()
            time.sleep(0.01)


def _check_archive(data: bytes) -> None:
    if data.count(b"PK\x01\x02") > _MAX_PARTS:
        raise SnrxError(_FAULTS["damage"])
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = archive.infolist()
            if sum(part.file_size for part in parts) > MAX_BYTES:
                raise too_large("Once unpacked, the workbook")
            for part in parts:
                if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise SnrxError(_FAULTS["damage"])
                # A part that understates its size fails its checksum here.
                with archive.open(part) as file:
                    file.read(part.file_size + 1)
    except SnrxError:
        raise
    except Exception:  # zipfile has no one exception for a damaged archive
        raise SnrxError(_FAULTS["damage"]) from None
