"""Reading and writing whole files, with refusals in plain words."""

import contextlib
import os
import secrets
import stat
from pathlib import Path

from .errors import SnrxError
from .limits import MAX_BYTES


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The file's content. Never reads past the limit, even from an endless pipe."""
    if os.path.isdir(path):
        raise SnrxError(f'"{path}" is a folder. Name a file inside it.')
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise SnrxError(f'There is no file "{path}". Check its name and folder.') from None
    except (OSError, ValueError) as error:
        raise SnrxError(
            f'"{path}" cannot be read: {_cause(error)}. Check its name and your access to it.'
        ) from None
    if len(data) > MAX_BYTES:
        raise too_large(f'"{path}"')
    return data


def too_large(what: str) -> SnrxError:
    return SnrxError(
        f"{what} is larger than the limit of {MAX_BYTES // 1_000_000} MB. "
        "Save only what is needed in a file of its own."
    )


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Write beside the target and then rename, so that it is either the old file or the new."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_bytes(data)  # a pipe or device must not be renamed over
        else:
            _replace(Path(os.path.realpath(path)), data)
    except (OSError, ValueError) as error:
        raise SnrxError(
            f'"{path}" cannot be written: {_cause(error)}. '
            "Choose a folder that you can write to, and close the file if it is open."
        ) from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".snrx-{secrets.token_hex(8)}.part")
    try:
        with open(draft, "xb") as file:
            with contextlib.suppress(OSError):  # a new file, or a disk without permissions
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _cause(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()
