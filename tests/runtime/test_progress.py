"""One bar for a whole job, and the time left."""

import pytest

from snrx.core.runtime import progress
from snrx.core.runtime.progress import Cancelled, Monitor, checkpoint, monitored, stage, steps


class Recorder(Monitor):
    def __init__(self):
        super().__init__()
        self.seen = []

    def update(self, label, fraction):
        super().update(label, fraction)
        self.seen.append((label, fraction))


def test_stages_nest_and_take_shares_of_what_is_left():
    with monitored(Monitor()) as monitor:
        with stage(0.2):
            checkpoint("first", 0.5)
            assert monitor.fraction == pytest.approx(0.1)
        with stage(0.5):
            for index in steps("ab", weights=[3, 1]):
                checkpoint("second", 0.5)
                assert monitor.fraction == pytest.approx({"a": 0.35, "b": 0.55}[index])
        checkpoint("last", 0.5)
        assert monitor.fraction == pytest.approx(0.6)


def test_the_bar_never_goes_back_and_the_outermost_label_stands():
    with monitored(Recorder()) as monitor:
        for _ in steps(range(3), "whole"):
            with stage(1.0, "part"):
                for fraction in (0.0, 0.9, None, 0.1):
                    checkpoint("detail", fraction)
    labels, fractions = zip(*monitor.seen, strict=True)
    assert set(labels) == {"whole"}
    assert list(fractions) == sorted(fractions)
    assert fractions[-1] == pytest.approx(2.9 / 3)


def test_a_loop_that_is_left_early_gives_back_its_stage():
    with monitored(Monitor()) as monitor:
        for _ in steps(range(10), "loop"):
            break
        checkpoint("after", 0.5)
    assert (monitor.label, monitor.fraction) == ("after", 0.5)


def test_a_stage_is_a_place_to_cancel():
    with monitored(Monitor()) as monitor, pytest.raises(Cancelled):
        for _ in steps(range(2)):
            monitor.cancel()


@pytest.mark.parametrize(
    ("spent", "done", "words"),
    [(0.2, 0.5, ""), (5, 0.001, ""), (6, 0.25, "about 20 s left"), (60, 0.2, "about 4 min left")],
)
def test_the_time_left_follows_the_pace_so_far(monkeypatch, spent, done, words):
    monkeypatch.setattr(progress.time, "monotonic", lambda: 0.0)
    with monitored(Monitor()) as monitor:
        monkeypatch.setattr(progress.time, "monotonic", lambda: spent)
        checkpoint("working", done)
        assert monitor.time_left == words


def test_a_job_is_told_while_code_is_compiled_and_only_then():
    from snrx.core.runtime.jit import compiled
    from snrx.core.runtime.progress import COMPILING

    class Noting(Monitor):
        def update(self, label, fraction):
            super().update(label, fraction)
            said.append(self.label)

    said, double = [], compiled(cache=False)(lambda x: 2 * x)
    with monitored(Noting()) as monitor:
        checkpoint("Working", 0.5)
        assert (double(1), double(2)) == (2, 4)
    assert said == ["Working", COMPILING]
    assert (monitor.label, monitor.fraction) == ("Working", 0.5)
