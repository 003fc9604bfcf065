"""A group's SD is modest and stated, follows the response, and can be given as a range."""

import pytest
from scipy import special, stats

from snrx import SnrxError
from snrx.core.editing.drafts import plan_of, with_value
from snrx.core.editing.group_edits import with_hard_to_change
from snrx.core.editing.group_spread import doubt_about_sd, range_in_words, read_sd, sd_of_range
from snrx.core.editing.history import Edit, History
from snrx.core.editing.response_edits import new_draft, with_family


def hard_to_change():
    return History(with_hard_to_change(new_draft(), "A", True))


def to_normal(history):
    return history.edited(Edit(lambda draft: with_family(draft, "normal"), ("response", "effect")))


def test_hard_to_change_states_a_modest_sd():
    assert plan_of(hard_to_change().draft).groups[0].sd == 0.5


def test_an_assumed_sd_follows_the_response_until_the_planner_types_one():
    history = to_normal(hard_to_change())
    for sigma in ("", 30.0):
        history = history.edited(Edit.setting({"response.sigma": sigma}))
    assert (history.draft["groups"][0]["sd"], history.message) == (15, None)
    for change in ({"groups.0.sd": 4.0}, {"response.sigma": 10.0}):
        history = history.edited(Edit.setting(change))
    assert history.draft["groups"][0]["sd"] == 4


def test_an_sd_in_logits_is_not_silently_read_in_other_units():
    history = to_normal(hard_to_change().edited(Edit.setting({"groups.0.sd": 0.7})))
    assert history.draft["groups"][0]["sd"] == 0.5
    assert "replaced the SD of Day" in history.message


def test_an_sd_is_not_left_on_another_scale_while_the_response_is_invalid():
    history = to_normal(hard_to_change())
    for change in ({"groups.0.sd": 40.0}, {"response.sigma": ""}):
        history = history.edited(Edit.setting(change))
    history = history.edited(Edit(lambda draft: with_family(draft, "binomial"), ("response",)))
    assert history.draft["groups"][0]["sd"] == 0.5
    assert "replaced the SD of Day" in history.message


def test_a_range_holds_nine_groups_in_ten():
    sd = sd_of_range(new_draft(), 0.6, 0.8)
    ends = special.logit([0.6, 0.8])
    assert stats.norm(ends.mean(), sd).cdf(ends) == pytest.approx([0.05, 0.95], abs=1e-3)
    normal = with_value(with_family(new_draft(), "normal"), "response.sigma", 3.0)
    assert sd_of_range(normal, 90, 110) == 6.08


@pytest.mark.parametrize("ends", [(60, 80), (0.8, 0.6), (0, 0.5)])
def test_an_impossible_range_is_refused(ends):
    with pytest.raises(SnrxError, match="such as 60% to 80%"):
        sd_of_range(new_draft(), *ends)


@pytest.mark.parametrize("text", ["60% to 80%", "60-80%", "0.8 to 0.6", "days run from 60% to 80%"])
def test_a_range_is_read_as_typed(text):
    assert read_sd(new_draft(), text) == sd_of_range(new_draft(), 0.6, 0.8)


def test_a_lone_percentage_is_no_sd_in_logits():
    draft = with_value(hard_to_change().draft, "groups.0.sd", read_sd(new_draft(), "10%"))
    assert "such as 60% to 80%" in doubt_about_sd(draft, "groups.0.sd")


def test_the_sd_is_said_in_the_responses_units():
    low, high = 100 * special.expit(stats.norm(special.logit(0.7), 0.5).ppf([0.05, 0.95]))
    said = range_in_words(hard_to_change().draft, 0)
    assert said.startswith(f"Nine in ten run from {low:.0f}% to {high:.0f}%. That is a guess")
