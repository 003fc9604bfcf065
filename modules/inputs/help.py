"""The short help beside each input, by the input's path."""

from htmltools import Tag

from snrx.core.plan.key_labels import key_label

from ..widgets.display import helped

_HELP = {
    "response.shape": "The Weibull's shape: 1 is the exponential, 2 the Rayleigh, and more is "
    "less variable. List several to compare them.",
    "response.censor_at": "The time at which a run is stopped if nothing has happened. Leave it "
    "empty if every run goes on to its end.",
    "effect.exact_means": "The two means are the mean less and plus half the difference. Unticked, "
    "they are centred on the link's scale, as in Johnson et al.",
    "effect.falling": "A one-sided test looks for a higher mean at a term's second level, or its "
    "high setting. Tick the terms for which it must look for a lower one.",
    "design.criterion": "D estimates the effects best, I predicts best across the region, and A "
    "gives the least average variance. The cheapest test gives unequal runs to the conditions, by "
    "what they cost and what the questions need.",
    "analysis.sides": "One side needs fewer runs, if only one direction matters and is chosen in "
    "advance. It applies to terms with one degree of freedom.",
    "response.family": "What one run records: a hit or miss, a count, a skewed positive value "
    "such as a miss distance, or an ordinary measurement.",
    "response.link": "The scale on which effects add up. Use the one that the analysis will use; "
    "the first is the usual choice.",
    "response.sigma": "The standard deviation of repeated runs at the same settings, in the "
    "response's units. List several to compare them.",
    "response.dispersion": "Run-to-run variation. For gamma, φ is the squared coefficient of "
    "variation: 0.1 is about ±32%, and 1 is the exponential. For the negative binomial, the "
    "variance is μ + φμ². List several to compare them, or estimate it under Pilot data.",
    "response.trials": "How many independent pass-or-fail trials make up one run.",
    "response.exposure": "How long one run lasts, such as 24 h or 300 miles. A rate of 0.4 an "
    "hour over 10 hours gives an average count of 4.",
    "response.units": "Such as ft, or per hour for a rate. Typing 20 ft as the mean sets them too.",
    "form": "State the effect in the way that you know it. Switching converts what you entered.",
    "effect.mean": "The average response over the whole test. List several, such as 0.5, 0.7, to "
    "get a panel for each.",
    "effect.delta": "The smallest change in the mean that matters, from a factor's worst level to "
    "its best. List several, such as 0.2, 0.3, to get a panel for each.",
    "effect.low": "The lower of the two means that the test must tell apart.",
    "effect.high": "The higher of the two means that the test must tell apart.",
    "effect.ratio": "One mean divided by the other. 2 is a doubling.",
    "effect.odds_ratio": "One level's odds, p/(1 − p), divided by the other's.",
    "effect.cell_means": "The true mean that you expect in each cell. Every term's effect follows "
    "from these.",
    "effect.pattern": "How the difference is spread over a term's levels. Worst case is the least "
    "power that any effect of this size has. Use alternating only to match JMP or skpr.",
    "effect.signal_to_noise": "Ortiz's arcsine or normal ratio can stand in for κ in SNRx.",
    "effect.term_deltas": "Own difference: used for this term in place of the common one. Active: "
    "the term has this effect, rising from its first level to its last, while others are tested. "
    "SNRx ignores active effects; the other methods and simulation honour them.",
    "conditions.mean": "What you expect in every condition. The intervals' widths depend on it.",
    "conditions.margin": "Size the test so that each condition's interval reaches at most this far "
    "either way, such as 10 points. Power is each one's chance of that.",
    "conditions.shortfall": "Size the test so that one condition this bad would be flagged, by its "
    "own runs. Power is the chance of that, and alpha the chance of any false flag.",
    "conditions.by": "A condition is one setting of each of these. With none ticked, all count. "
    "The others are averaged over.",
    "factors": "Type a factor's levels with commas between them, or just how many, or a range "
    "such as 5 to 25. Under Details, a factor can apply to only some runs.",
    "model": "The terms that the analysis will fit. Each is tested with the others in the model.",
    "design.kind": "D-optimal gives the most informative design at any number of runs. A factorial "
    "or a brought table grows by whole replicates.",
    "design.runs": "The runs that you can afford, if there is a limit. You are then told what "
    "they can show. 300 h or 10 days will do, once the plan says how many runs those hold.",
    "design.resolution": "3 keeps main effects apart, 4 keeps them clear of two-factor "
    "interactions, and 5 keeps those interactions apart too.",
    "design.exclude": "A run is disallowed when it has every setting in one row. For a continuous "
    "factor, give one setting or a range such as 20 to 25, or >20, which allows 20 itself.",
    "design.limits": "For a corner that cannot be run. Each factor's setting is multiplied by its "
    "number, and their sum must keep to the bound: 2 × temperature + 70 × time, at least 1550.",
    "design.centre_points": "Runs with every continuous factor at its middle. They can show a "
    "curve, and count among the runs.",
    "later_block": "If things may have shifted since the runs already made. The later runs are "
    "then a block of their own, and the analysis allows for the shift.",
    "design.seed": "Fixes the search for the design, and the run sheet's random order.",
    "groups.name": "Runs that share conditions which you do not control: a day, an operator, a "
    "vehicle. With a brought table, it is a column's name.",
    "groups.size": "The test grows one group at a time. The Groups table sets more groups against "
    "more runs in each.",
    "groups.count": "If there are only so many, such as five days. The runs in each are then "
    "worked out for you.",
    "groups.crossed": "Each of these works in every one of the other groups, as operators "
    "come back day after day. Otherwise each belongs to just one.",
    "groups.sd": "How much groups differ. Type the range that nine in ten fall in, such as 60% to "
    "80%, or a standard deviation on the link's scale. Pilot data can estimate it.",
    "groups.variance_ratio": "Variance between groups over variance between runs, in place of an "
    "SD.",
    "groups.cost": "What one more group costs, on top of the cost of its runs.",
    "groups.within": "If its labels start again in each week, say, name that column. Otherwise one "
    "label is one group throughout.",
    "groups.holds": "The factors that cannot change within one group.",
    "alpha": "The false-alarm rate that you accept. Confidence is 1 − α.",
    "target_power": "The chance of finding an effect of the stated size, if it is there.",
    "analysis.method": "The formula behind the curves. SNRx is the paper's. Likelihood ratio "
    "allows for large effects and for other active ones.",
    "analysis.overlay": "Draw other formulas on the chart, for one term at a time.",
    "analysis.test": "The test that the real analysis will use, and so the one that is simulated.",
    "analysis.known_dispersion": "Analysts usually estimate the dispersion and use an F test. "
    "Tick this only if it will be fixed in advance, or if counts are surely Poisson or binomial.",
    "simulation.replicates": "The check is as precise as this many simulated tests. 10,000 gives "
    "power to about ±1 point.",
    "simulation.seed": "The same seed always gives the same simulated result.",
    "planning.cost_per_run": "Adds the cost to the headline, the comparison and the report.",
    "planning.lost_runs": "The share of runs that you expect to lose, such as 10%. They are added "
    "to the runs to schedule and to the cost.",
    "planning.margin": "Size by precision too: the runs at which each term's widest contrast is "
    "known to within this margin, in the response's units.",
    "planning.required_terms": "The terms that must reach the target. With none chosen, all must.",
    "binary.p": "The average chance of success over the design.",
    "binary.delta": "The change in that chance that the test must detect.",
    "binary.alpha": "The false-alarm rate that you accept.",
    "binary.power": "The chance of detecting the change.",
    "binary.factors": "k, the number of two-level factors.",
    "binary.fraction": "f in 2^(k − f): 0 is the full factorial and 1 is a half fraction.",
    "table.table": "The true table that you want to detect, as counts, percentages or "
    "probabilities. Only each cell's share of the whole table matters. A blank line starts a new "
    "layer; for more than three dimensions use brackets, such as [[[[1, 2], …]]].",
    "table.null": "The log-linear model that the test will try to reject.",
    "table.margins": "Any other null model, as the margins that it fits, such as AB, BC. "
    "A is the first dimension.",
    "table.alpha": "The false-alarm rate that you accept.",
    "table.power": "The chance of rejecting the null model if this table is true.",
    "table.step": "The sample size is a multiple of this: 2 keeps two groups equal.",
}


def label(path: str, text: str = "") -> Tag:
    """`text` is for an input that is no key of the plan."""
    return helped(text or key_label(path), _HELP[path])
