"""Past a limit, the answer is a refusal that names it. Caches stay within their bounds."""

import base64
import gc
import itertools
import threading
import weakref
import zlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pytest
from plans import changed, plan

import snrx
from snrx.core.designs.information import strengths
from snrx.core.effects.question import effect_question
from snrx.core.plan.files import parse_plan, plan_text
from snrx.core.plan.link import plan_from_link, plan_link
from snrx.core.runtime.cache import bounded


def table(lines, **design):
    return plan((0,), design={"rows": "\n".join(lines) + "\n", **design})


def distinct(count):
    return table(["A", *map(str, np.random.default_rng(0).random(count))])


def packed(data):
    return "#plan=" + base64.urlsafe_b64encode(zlib.compress(data)).decode()


def bulky():
    return table(["A,Note", *[f"1,{'x' * 10_000}"] * 420])


def blocked(blocks):
    return table(["A,Batch", *(f"{x},{k}" for k in range(blocks) for x in (0, 1))], block="Batch")


MAIN = {"order": 1}
OVER = {
    "factors": ("30", lambda: plan((2,) * 31, model=MAIN)),
    "levels": ("50", lambda: plan((51,))),
    "columns": ("500", lambda: plan((50, 11))),
    "columns of a vast order": ("500", lambda: plan((50,) * 30, model={"order": 30})),
    "columns of one term": ("500", lambda: plan((50,) * 5, model={"terms": ["A:B:C:D:E"]})),
    "columns with squares": ("500", lambda: plan((3,) + (0,) * 29, model={"squares": True})),
    "columns with blocks": ("500", lambda: snrx.power(blocked(500))),
    "blocks by replication": ("500", lambda: snrx.power(blocked(2), runs=4000)),
    "runs": ("1,000,000", lambda: plan(design={"runs": 10**6 + 1})),
    "runs asked for": ("1,000,000", lambda: snrx.power(plan(), runs=10**6 + 1)),
    "runs of a sheet": ("1,000,000", lambda: snrx.design(plan(), 10**12)),
    "rows": ("1,000,000", lambda: table(["A", *["1"] * (10**6 + 1)])),
    "counted runs": ("1,000,000", lambda: table(["A,n", "0,1000000", "1,1"], count="n")),
    "points": ("20,000", lambda: distinct(20_001)),
    "cells": (
        "20,000",
        lambda: snrx.power(plan((50,) * 9, model=MAIN, design={"kind": "factorial"})),
    ),
    "cell means": ("20,000", lambda: plan(effect={"cell_means": [1] * 20_001})),
    "scenarios": ("100", lambda: plan(effect={"mean": range(11), "delta": range(10)})),
    "endless scenarios": ("100", lambda: plan(effect={"delta": itertools.count()})),
    "sizes": ("10,000", lambda: snrx.power(plan(), runs=range(1, 10**12))),
    "result rows": (
        "500,000",
        lambda: snrx.power(plan((2,) * 30, effect={"delta": range(100)}), runs=range(1, 10_001)),
    ),
    "detectable rows": (
        "500,000",
        lambda: snrx.detectable(plan(effect={"delta": range(100)}), range(1, 10_001)),
    ),
    "replicates": ("10,000,000", lambda: plan(simulation={"replicates": 10**7 + 1})),
    "options": ("4", lambda: plan(options=[{"name": k, "plan": plan()} for k in "abcde"])),
    "label": ("200", lambda: plan(title="x" * 201)),
    "upload": ("20 MB", lambda: parse_plan(b" " * 20_000_001)),
    "values": ("250,000", lambda: parse_plan(b"x = [" + b"1," * 9_000_000 + b"]")),
    "values after a comment": (
        "250,000",
        lambda: parse_plan(b'# """\nx = [' + b"1," * 300_000 + b']\n# """'),
    ),
    "digits": ("1,000", lambda: parse_plan(b"alpha = 0." + b"1" * 10**7)),
    "values in a link": ("250,000", lambda: plan_from_link(packed(b"[" + b"[]," * 10**6 + b"0]"))),
    "unpacked link": ("20 MB", lambda: plan_from_link(packed(b" " * 20_000_001))),
    "long link": ("60,000", lambda: plan_from_link("#plan=" + "A" * 60_001)),
    "plan for a link": ("60,000", lambda: plan_link(distinct(10_000))),
    "plan for a file": (
        "20 MB",
        lambda: plan_text(changed(bulky(), options=[{"name": k, "plan": bulky()} for k in "abcd"])),
    ),
}


@pytest.mark.parametrize("name", OVER)
def test_past_a_limit(name):
    limit, attempt = OVER[name]
    with pytest.raises(snrx.SnrxError, match=rf"(limit|to) [^.]*\b{limit}\b"):
        attempt()


def test_a_plan_file_past_the_limit(tmp_path):
    (tmp_path / "plan.toml").write_bytes(b" " * 20_000_001)
    with pytest.raises(snrx.SnrxError, match="limit of 20 MB"):
        snrx.load_plan(tmp_path / "plan.toml")


def test_at_the_limits_there_is_an_answer():
    assert snrx.power(plan((50, 10)), runs=10**6)["noncentrality"][2] == pytest.approx(2000)
    assert snrx.power(distinct(20_000))["error_df"][0] == 19_998
    assert len(snrx.power(plan((2,), effect={"mean": range(10), "delta": range(10)}))) == 100
    thirty = plan((2,) * 30, model=MAIN, design={"kind": "fractional"})
    assert np.allclose(snrx.power(thirty)["noncentrality"], 8)


@dataclass(frozen=True, eq=False)
class Heavy:
    values: np.ndarray


def test_a_cache_counts_the_arguments_that_it_keeps_alive():
    total, alive = bounded(lambda _: 8, megabytes=4)(lambda heavy: heavy.values.sum()), []
    for _ in range(20):
        heavy = Heavy(np.ones(125_000))
        alive.append(weakref.ref(heavy))
        assert total(heavy) == 125_000
    assert [reference() is not None for reference in alive] == [False] * 16 + [True] * 4


def test_a_shared_argument_is_charged_once():
    heavy, calls = Heavy(np.ones(125_000)), []
    remembered = bounded(lambda _: 8, megabytes=2)(lambda _, number: calls.append(number))
    for number in [*range(100), *range(100)]:
        remembered(heavy, number)
    assert len(calls) == 100


def test_racing_threads_get_the_same_object():
    barrier = threading.Barrier(2, timeout=30)
    remembered = bounded(lambda _: 8)(lambda _: [barrier.wait()])
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(remembered, "aa")
    assert first is second


def test_a_design_is_let_go_once_enough_others_have_come():
    def examined(seed):
        question = effect_question(
            plan((2,) * 14, model=MAIN, design={"kind": "factorial", "seed": seed})
        )
        info = question.information(question.runs)
        strengths(info, "worst")
        return weakref.ref(info)

    # Each holds over 2 MB, and the caches that keep the latest alive allow 128 MB at most.
    first, *_, last = [examined(seed) for seed in range(70)]
    gc.collect()
    assert first() is None
    assert last() is not None
