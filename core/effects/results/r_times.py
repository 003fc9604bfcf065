"""R code that fits times with groups by Laplace's approximation, as no standard package does."""

from ...statistics.families import TimeFamily

_ERRORS = {
    "lognormal": """\
draw_errors <- rnorm
loss <- function(w, ended) {
  beyond <- pnorm(w, lower.tail = FALSE, log.p = TRUE)
  hazard <- exp(dnorm(w, log = TRUE) - beyond)
  list(value = ifelse(ended, w^2 / 2, -beyond), slope = ifelse(ended, w, hazard),
    bend = ifelse(ended, 1, hazard * (hazard - w)))
}""",
    "weibull": """\
draw_errors <- function(n) log(rexp(n) / log(2))
loss <- function(w, ended) {
  list(value = exp(w) - ended * w, slope = exp(w) - ended, bend = exp(w))
}""",
}
_FIT = """\
groups <- results[startsWith(names(results), "group")]
scale_at <- function(at) {scale}
# Minus the log likelihood. The parameters are the coefficients, each group SD and the log scale.
laplace <- function(at, Z, results) {{
  sds <- at[ncol(Z) + seq_along(groups)]
  scale <- scale_at(at)
  A <- do.call(cbind, Map(function(g, sd) outer(g, levels(g), "==") * sd / scale, groups, sds))
  errors <- drop(log(results$y) - Z %*% at[seq_len(ncol(Z))]) / scale + {centre:.15g}
  u <- numeric(ncol(A))
  for (turn in 1:200) {{
    runs <- loss(errors - drop(A %*% u), results$ended)
    curvature <- diag(ncol(A)) + crossprod(A * sqrt(runs$bend))
    step <- drop(solve(curvature, crossprod(A, runs$slope) - u, tol = 0))
    if (max(abs(step)) < 1e-11) break
    u <- u + step / max(1, abs(A %*% step))
  }}
  sum(runs$value, results$ended * log(scale), u^2 / 2, determinant(curvature)$modulus / 2)
}}
fit <- function(kept, results) {{
  Z <- X[, kept, drop = FALSE]
  spread <- sd(log(results$y))
  start <- c(lm.fit(Z, log(results$y))$coefficients, rep(spread / 2, ncol(groups)){start})
  best <- nlminb(start, laplace, Z = Z, results = results)
  structure(c(best, list(Z = Z, coefficients = best$par[seq_len(ncol(Z))])), class = "times")
}}
logLik.times <- function(fit) -fit$objective
vcov.times <- function(fit) solve(optimHess(fit$par, laplace, Z = fit$Z, results = results))
simulate.times <- function(fit) {{
  shifts <- mapply(function(g, sd) sd * rnorm(nlevels(g))[g], groups,
    fit$par[ncol(fit$Z) + seq_along(groups)])
  list(exp(fit$Z %*% coef(fit) + rowSums(shifts) + scale_at(fit$par) * draw_errors(nrow(X))))
}}"""


def grouped_times(family: TimeFamily, known: bool) -> str:
    """The function `fit`, whose result R's usual functions take."""
    scale, start = (f"{family.scale:.15g}", "") if known else ("exp(tail(at, 1))", ", log(spread)")
    return f"{_ERRORS[family.name]}\n{_FIT.format(scale=scale, centre=family.centre, start=start)}"
