# Draws the data sets in times.csv, and stores survreg's fits to them in fits.csv.
# Run it in this folder: Rscript make.R
library(survival)
set.seed(15)
control <- survreg.control(maxiter = 200, rel.tolerance = 1e-13)

draw <- function(name, dist, scale, each, limit, slow = 0.4, early = FALSE) {
  d <- expand.grid(run = seq_len(each), b = 0:2, a = 0:1)[, c("a", "b")]
  error <- if (dist == "lognormal") rnorm(nrow(d)) else log(rexp(nrow(d)) / log(2))
  time <- 20 * exp(slow * d$a + 0.2 * (d$b == 1) + scale * error)
  stop <- if (early) limit * runif(nrow(d), 0.3, 1) else limit
  data.frame(set = name, dist, scale, d, time = signif(pmin(time, stop), 6), stopped = +(time > stop))
}

sets <- list()
for (dist in c("lognormal", "weibull")) {
  named <- function(kind) paste(dist, kind)
  sets <- c(sets, list(
    draw(named("complete"), dist, 0.5, 4, Inf),
    draw(named("light"), dist, 0.8, 6, 45),
    draw(named("heavy"), dist, 0.8, 20, 9),
    draw(named("uneven limits"), dist, 1.2, 8, 60, early = TRUE),
    draw(named("one group stopped"), dist, 0.4, 5, 30, slow = 3)
  ))
}

fits <- function(d) {
  d$a <- factor(d$a)
  d$b <- factor(d$b)
  do.call(rbind, lapply(c(0, d$scale[1]), function(scale) {
    fit <- function(terms) {
      formula <- as.formula(paste("Surv(time, 1 - stopped) ~", terms))
      survreg(formula, d, dist = d$dist[1], scale = scale, control = control)
    }
    full <- fit("a + b")
    wald <- function(i) drop(coef(full)[i] %*% solve(vcov(full)[i, i], coef(full)[i]))
    data.frame(
      set = d$set[1], known = +(scale > 0), stopped = mean(d$stopped), scale = full$scale,
      full = full$loglik[2], without_a = fit("b")$loglik[2], without_b = fit("a")$loglik[2],
      wald_a = if (is.na(coef(full)[2])) NA else wald(2), wald_b = wald(3:4),
      b1 = coef(full)[["b1"]], b1_error = sqrt(vcov(full)["b1", "b1"])
    )
  }))
}

write.csv(do.call(rbind, sets), "times.csv", row.names = FALSE, quote = FALSE)
write.csv(do.call(rbind, lapply(sets, fits)), "fits.csv", row.names = FALSE, quote = FALSE)
