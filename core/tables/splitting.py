"""Splits text at every separator and line end, making a string only for each distinct cell."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..runtime.arrays import Ints
from ..runtime.progress import checkpoint
from .cells import Cells, first_rows

_NEWLINE = ord("\n")
_WORD = 8
_MOST_BY_WORDS = 64
# By a cell's length: the bytes of a word that belong to it.
_MASKS = np.array([256**length - 1 for length in range(_WORD + 1)], np.uint64)


def split_plain(text: str, separator: str) -> tuple[Cells, Ints]:
    """The cells end to end, and how many each line has. `text` must hold no NUL."""
    encoded = text.replace(separator, "\0").encode() + b"\n" + bytes(_WORD)
    content = np.frombuffer(encoded, np.uint8)[:-_WORD]
    ends = np.flatnonzero((content == 0) | (content == _NEWLINE))
    widths = np.diff(np.flatnonzero(content[ends]), prepend=-1)
    spans = np.diff(ends, prepend=-1)
    codes = pd.factorize(_keys(encoded, ends - spans + 1, spans - 1))[0]
    checkpoint()
    is_new = np.zeros(len(codes), bool)
    is_new[first_rows(codes)] = True
    labels = content[np.repeat(is_new, spans)][:-1].tobytes().replace(b"\0", b"\n")
    return Cells(np.array(labels.decode().split("\n"), dtype=object), codes), widths


def _keys(encoded: bytes, starts: Ints, lengths: Ints) -> NDArray[np.uint64]:
    """A 64-bit hash of each cell, which cannot clash among cells of up to eight bytes."""
    words = np.ndarray(len(encoded) - _WORD, "<u8", encoded, strides=(1,))
    keys = words[starts] & _MASKS.take(lengths, mode="clip")
    is_vast = lengths > _MOST_BY_WORDS
    vast = zip(starts[is_vast].tolist(), lengths[is_vast].tolist(), strict=True)
    keys[is_vast] = [hash(encoded[start : start + length]) % 2**64 for start, length in vast]
    longer, done = np.flatnonzero((lengths > _WORD) & ~is_vast), _WORD
    while len(longer):
        left = lengths[longer] - done
        word = words[starts[longer] + done] & _MASKS.take(left, mode="clip")
        keys[longer] = pd.util.hash_array(keys[longer]) ^ word
        longer, done = longer[left > _WORD], done + _WORD
    # Unmixed, digits crowd into a few slots of a hash table.
    return np.asarray(pd.util.hash_array(keys))
