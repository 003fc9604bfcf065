"""R code that repeats a test's analysis, with its results written in."""

from collections.abc import Iterator

import numpy as np

from ...observed.data import Observed
from ...statistics.families import GlmFamily, TimeFamily
from ...statistics.glm import is_walled
from ..methods.planned_test import BOOTSTRAP, QUASI, statistic_of
from ..r_calls import r_fit
from .r_data import data_frame, matrix_lines, r_text, r_vector
from .r_times import grouped_times
from .term_tests import TermTest, Testing

_FIRTH = """\
# Firth's test keeps the whole model's penalty in the fit without a term, as logistf does.
penalised <- function(kept) {{
  family <- binomial("{link}")
  loss <- function(beta) {{
    eta <- drop(X[, kept, drop = FALSE] %*% beta)
    mu <- family$linkinv(eta)
    weight <- results$size * family$mu.eta(eta)^2 / family$variance(mu)
    -2 * sum(dbinom(results$y, results$size, mu, log = TRUE)) -
      c(determinant(crossprod(X * sqrt(weight)))$modulus)
  }}
  optim(rep(0, sum(kept)), loss, method = "BFGS", control = list(reltol = 1e-15, maxit = 5000))
}}
statistic <- function(dropped, results) {{
  full <- penalised(every)
  c(penalised(!dropped)$value - full$value, full$par[dropped][1])
}}"""
_QUASI = """\
# Pearson's dispersion. Runs fitted to the edge cannot vary, and lose their share of the df.
dispersion <- function(fit) {{
  mu <- fit$family$linkinv(drop(X %*% coef(fit)))
  squares <- sum(residuals(fit, "pearson")^2)
  if (squares < 1e-6) 1 else squares / (df.residual(fit) * mean({rarer} * results$size > 1e-6))
}}"""
_FIT = "fit <- function(kept, results{}) {{\n  Z <- X[, kept, drop = FALSE]\n  {}\n}}"
_STATISTIC = """\
# The statistic on the chi-squared scale, and the term's first coefficient.
statistic <- function(dropped, results) {{
  full <- fit(every, results)
  beta <- {}(full)[dropped]
  {}
}}"""
_WALD = """covariance <- {}[which(dropped), which(dropped)]
  c(sum(beta * solve(covariance, beta)), beta[1])"""
_RATIO = "c((deviance(fit(!dropped, results)) - deviance(full)) / dispersion(full), beta[1])"
_GLM_TESTS = {
    "lr": _RATIO,
    "quasi": _RATIO,
    "wald": _WALD.format("vcov(full, dispersion = dispersion(full))"),
    "score": """rao <- anova(fit(!dropped, results), full, test = "Rao")$Rao[2]
  c(rao / dispersion(full), beta[1])""",
}
_OTHER_TESTS = {
    "lr": "c(2 * c(logLik(full) - logLik(fit(!dropped, results))), beta[1])",
    "wald": _WALD.format("as.matrix(vcov(full))"),
}
_REML_TEST = """f <- lmerTest::contest(full, diag(ncol(X))[dropped, , drop = FALSE])
  c(f[["F value"]] * sum(dropped), beta[1], f[["DenDF"]])"""
_DRAWS = {
    "binomial": "rbinom(nrow(X), results$size, mu)",
    "poisson": "rpois(nrow(X), results$size * mu)",
    "negative_binomial": "rnbinom(nrow(X), mu = results$size * mu, size = theta)",
    "gamma": "rgamma(nrow(X), 1 / dispersion(null), scale = dispersion(null) * mu)",
    "normal": "rnorm(nrow(X), mu, sqrt(dispersion(null)))",
    "lognormal": "survival::rsurvreg(nrow(X), predict(null, type = 'lp'), null$scale, 'lognormal')",
    "weibull": "survival::rsurvreg(nrow(X), predict(null, type = 'lp'), null$scale, 'weibull')",
}
_OVERDISPERSED_DRAWS = {
    "binomial": """{
      total <- 1 / pmin(extra / pmax(results$size - 1, 1), 0.999) - 1
      rbinom(nrow(X), results$size, rbeta(nrow(X), total * mu, total * (1 - mu)))
    }""",
    "poisson": "rpois(nrow(X), rgamma(nrow(X), results$size * mu / extra, scale = extra))",
}
_BOOTSTRAP = """\
# The share of tests simulated from the fit without the term that look as strong. R's random
# numbers are not snrx's, so the p-values agree to about 0.02.
set.seed(1)
p_value <- function(seen, dropped, side) {{
  {null}
  both <- cbind(seen[1:2], replicate(1999, {{
    results$y <- {draw}
    tryCatch(suppressWarnings(suppressMessages(statistic(dropped, results))),
      error = function(e) NA)[1:2]
  }}))
  values <- both[1, ] * if (side) side * sign(both[2, ]) else 1
  mean(values >= values[1] - 1e-6, na.rm = TRUE)
}}"""
_TAIL_AREA = """\
p_value <- function(seen, dropped, side) {{
  df <- sum(dropped)
  p <- {}, lower.tail = FALSE)
  if (!side) p else if (seen[2] * side > 0) p / 2 else 1 - p / 2
}}"""
_TESTS = """\
# For a one-sided test, `side` is the sign of the coefficient that is looked for.
test <- function(term, side) {{
  dropped <- term_of == term
  df <- sum(dropped)
  seen <- statistic(dropped, results)
  p <- p_value(seen, dropped, side)[[1]]
  data.frame(term = names(terms)[term], df, statistic = seen[[1]]{per_df}, p_value = p)
}}
tests <- do.call(rbind, Map(test, {terms}, {sides}))
print(tests, row.names = FALSE)"""


def r_script(testing: Testing, terms: list[TermTest]) -> str:
    """It prints a table of the terms' tests. Empty if no term was tested, or R has no such fit."""
    question, observed, family = testing.question, testing.observed, testing.observed.family
    tested = {number: test for number, test in enumerate(terms, 1) if not np.isnan(test.p_value)}
    if family.name not in _DRAWS or not tested:
        return ""
    if observed.groups and family.discrete and is_walled(family) and np.ptp(observed.sizes):
        return ""
    is_f = testing.is_reml or any(np.isfinite(test.error_df) for test in terms)
    error_df = "seen[3]" if testing.is_reml else "nrow(X) - ncol(X)"
    area = f"pf(seen[1] / df, df, {error_df}" if is_f else "pchisq(seen[1], df"
    sides = r_vector(test.sign for test in tested.values())
    lines = [
        f"# {r_text(question.name)}",
        data_frame(question.layout, observed),
        *matrix_lines(question.layout, observed),
        *_statistic(testing),
        _bootstrap(testing) if testing.test == BOOTSTRAP else _TAIL_AREA.format(area),
        _TESTS.format(per_df=" / df" if is_f else "", terms=r_vector(tested), sides=sides),
    ]
    return "\n".join(lines) + "\n"


def _statistic(testing: Testing) -> Iterator[str]:
    """The R function of that name, after those that it calls."""
    observed, family = testing.observed, testing.observed.family
    test = statistic_of(testing.question, testing.test)
    known = testing.question.analysis.known_dispersion
    if test == "firth":
        yield _FIRTH.format(link=family.link.name)
    elif isinstance(family, GlmFamily) and not observed.groups:
        yield from _glm(observed, family, test, known)
        yield _STATISTIC.format("coef", _GLM_TESTS[test])
    elif isinstance(family, TimeFamily) and not testing.is_reml:
        survreg = r_fit(family, "Z - 1", spread=f"{family.scale:.15g}" if known else None)
        yield grouped_times(family, known) if observed.groups else _FIT.format("", survreg)
        yield _STATISTIC.format("coef", _OTHER_TESTS[test])
    else:
        yield from _lme4(testing, known)
        yield _STATISTIC.format(
            "lme4::fixef", _REML_TEST if testing.is_reml else _OTHER_TESTS[test]
        )


def _glm(observed: Observed, family: GlmFamily, test: str, known: bool) -> Iterator[str]:
    if test == QUASI:
        yield _QUASI.format(rarer="pmin(mu, 1 - mu)" if family.is_probability else "mu")
    elif family.discrete or known:
        yield f"dispersion <- function(fit) {1 if family.discrete else 1 / family.precision:.15g}"
    else:
        yield "dispersion <- function(fit) summary(fit)$dispersion"
    if family.has_excess:
        fitted = r_fit(family, "X[, kept, drop = FALSE] - 1", is_sized=True) + "$theta"
        yield f"theta_of <- function(kept, results)\n  {1 / family.spread if known else fitted}"
    more = (
        f"\n    start = c({family.link.apply(observed.level):.15g}, rep(0, ncol(Z) - 1)), "
        "control = glm.control(epsilon = 1e-12, maxit = 200)"
    )
    call = r_fit(family, "Z - 1", is_sized=family.discrete, spread="theta", more=more)
    yield _FIT.format(", theta = theta_of(every, results)" if family.has_excess else "", call)


def _lme4(testing: Testing, known: bool) -> Iterator[str]:
    family, more = testing.observed.family, ""
    if testing.is_reml:
        yield "# In a balanced design lmer differs from the ANOVA if it puts a variance at zero."
    elif known or family.name != "negative_binomial":
        # At its default tolerance, glmer's covariance is good to about two digits.
        more = "\n    control = lme4::glmerControl(tolPwrss = 1e-12)"
    if known and not family.discrete:
        yield "# lme4 cannot hold the dispersion at its planned value, so its numbers differ."
    elif family.name == "gamma":
        yield "# glmer does not maximise a gamma likelihood in its dispersion, so it differs."
    groups = [f"group{index + 1}" for index in range(len(testing.observed.groups))]
    theta = f"{1 / family.spread:.15g}" if known else None
    call = r_fit(family, "Z - 1", groups, is_sized=family.discrete, spread=theta, more=more)
    yield _FIT.format("", call)


def _bootstrap(testing: Testing) -> str:
    family, null = testing.observed.family, ["null <- fit(!dropped, results)"]
    draw = _DRAWS[family.name]
    if testing.observed.groups:
        draw = "as.matrix(simulate(null)[[1]])[, 1]"
        draw = f"exp({draw})" if testing.is_reml and not family.shifts else draw
    elif isinstance(family, GlmFamily):
        if family.has_excess:
            null = ["theta <- theta_of(!dropped, results)", "null <- fit(!dropped, results, theta)"]
        null.append("mu <- null$family$linkinv(drop(X[, !dropped, drop = FALSE] %*% coef(null)))")
    if testing.question.allows_overdispersion:
        null.append("extra <- max(dispersion(fit(every, results)) - 1, 1e-9)")
        draw = _OVERDISPERSED_DRAWS[family.name]
    if np.isfinite(limit := family.censor_at):
        draw += f"\n    results$ended <- results$y <= {limit:.15g}"
        draw += f"\n    results$y <- pmin(results$y, {limit:.15g})"
    return _BOOTSTRAP.format(null="\n  ".join(null), draw=draw)
