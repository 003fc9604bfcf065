# Makes the data sets in this folder and fits.csv, which holds lme4's and lmerTest's fits to them.
# Run it here with `Rscript make.R`. The stored files are from lme4 2.0-6.
suppressMessages(library(lmerTest))
set.seed(17)
options(contrasts = c("contr.sum", "contr.poly"))

layout <- function(days, each, operators, lost) {
  d <- data.frame(day = rep(seq_len(days), each = each))
  d$a <- ifelse(d$day %% 2 == 0, 1, -1)
  d$b <- round(runif(nrow(d), -1, 1), 2)
  level <- rep_len(1:3, nrow(d))
  d$c1 <- (level == 1) - (level == 3)
  d$c2 <- (level == 2) - (level == 3)
  d$operator <- sample(operators, nrow(d), replace = TRUE)
  d$plot <- 2 * d$day - (seq_len(nrow(d)) - 1) %% each %/% (each / 2)
  d[sort(sample(nrow(d), nrow(d) - lost)), ]
}

cases <- read.csv(text = "
name,family,link,groups,sd
binomial-days,binomial,logit,day,0.9
binomial-crossed,binomial,logit,day operator,0.8
binomial-probit,binomial,probit,day plot,0.5
binomial-cloglog,binomial,cloglog,day,0.5
poisson-three,poisson,log,day operator plot,0.4
poisson-none,poisson,log,day,0
negative-binomial,negative_binomial,log,day operator,0.5
gamma-days,gamma,log,day,0.4
normal-days,normal,identity,day,1
normal-crossed,normal,identity,day operator,0.8
normal-three,normal,identity,day operator plot,0.7
normal-none,normal,identity,day operator,0
lognormal-nested,lognormal,log,day plot,0.6")

tight <- glmerControl("bobyqa", tolPwrss = 1e-13, optCtrl = list(rhoend = 1e-9, maxfun = 1e5))
tight_linear <- lmerControl("bobyqa", optCtrl = list(rhoend = 1e-10))
fits <- list()
for (i in seq_len(nrow(cases))) {
  case <- cases[i, ]
  groups <- strsplit(case$groups, " ")[[1]]
  d <- layout(10, 6, 5, 5)
  n <- nrow(d)
  eta <- 0.3 + 0.4 * d$a + 0.3 * d$b + 0.2 * d$c1
  for (g in groups) eta <- eta + rnorm(max(d[[g]]), sd = case$sd)[d[[g]]]
  d$size <- switch(case$family, binomial = sample(2:5, n, TRUE),
                   poisson = , negative_binomial = round(runif(n, 1, 4), 1), 1)
  d$y <- signif(switch(case$family,
    binomial = rbinom(n, d$size, binomial(case$link)$linkinv(eta)),
    poisson = rpois(n, d$size * exp(eta)),
    negative_binomial = rnbinom(n, mu = d$size * exp(eta), size = 3),
    gamma = rgamma(n, 4, 4 / exp(eta)),
    normal = eta + rnorm(n),
    lognormal = exp(eta + rnorm(n, sd = 0.5))), 4)
  write.csv(d, paste0(case$name, ".csv"), row.names = FALSE, quote = FALSE)

  # glmer's gamma fit is not the likelihood's maximum, so the tests use quadrature for that one.
  if (case$family == "gamma") next
  fit <- function(fixed) {
    right <- paste(c(fixed, sprintf("(1 | %s)", groups)), collapse = " + ")
    f <- function(left, more = "") as.formula(paste(left, "~", right, more))
    exposed <- f("y", "+ offset(log(size))")
    suppressMessages(switch(case$family,
      binomial = glmer(f("cbind(y, size - y)"), d, binomial(case$link), tight),
      poisson = glmer(exposed, d, poisson, tight),
      negative_binomial = glmer.nb(exposed, data = d, control = tight),
      normal = lmer(f("y"), d, control = tight_linear),
      lognormal = lmer(f("log(y)"), d, control = tight_linear)))
  }
  full <- fit("a + b + c1 + c2")
  values <- c(log_likelihood = as.numeric(logLik(full)), coefficient = unname(fixef(full)),
              se = unname(sqrt(diag(as.matrix(vcov(full))))),
              sd = unname(sapply(groups, function(g) attr(VarCorr(full)[[g]], "stddev"))))
  if (isLMM(full)) {
    joint <- contest(full, diag(5)[4:5, ])
    values <- c(values, spread = sigma(full), df = unname(coef(summary(full))[, "df"]),
                p_a = coef(summary(full))[2, 5], p_c = joint[["Pr(>F)"]], df_c = joint$DenDF)
  } else {
    lr <- function(fixed) 2 * as.numeric(logLik(full) - logLik(fit(fixed)))
    values <- c(values, lr_a = lr("b + c1 + c2"), lr_c = lr("a + b"))
  }
  if (case$family == "negative_binomial") values["spread"] <- 1 / getME(full, "glmer.nb.theta")
  if (case$name %in% c("binomial-days", "poisson-none")) {
    values <- c(values, limit = unname(confint(full, "theta_", quiet = TRUE)[1, ]))
  }
  fits[[i]] <- data.frame(case[1:4], quantity = names(values), value = signif(values, 10), row.names = NULL)
}
write.csv(do.call(rbind, fits), "fits.csv", row.names = FALSE, quote = FALSE)
