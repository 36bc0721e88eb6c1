test_that("a fit and its methods agree with a likelihood written in R", {
  needs_command()
  withr::local_dir(withr::local_tempdir())
  withr::local_options(OutDec = ",", digits = 3)
  birds$mass <- birds$mass / 3
  fit <- quiet(esurge_fit(birds, vary = list(survival = "i+xind(mass)"), c_hat = c(mine = 1.5), starts = 1))
  deviance_at <- function(b) cjs_deviance(plogis(b[1] + b[2] * birds$mass), plogis(b[3]))
  b <- unname(coef(fit))
  expect_equal(deviance(fit), deviance_at(b), tolerance = 1e-12)
  hessian <- optimHess(b, deviance_at, control = list(ndeps = rep(1e-4, 3)))
  expect_equal(unname(vcov(fit)), 1.5 * solve(hessian / 2), tolerance = 1e-3)
  expect_equal(AIC(fit), deviance_at(b) / 1.5 + 6)
  expect_equal(logLik(fit), structure(-deviance_at(b) / 2, df = 3, nobs = sum(seen), class = "logLik"))
  expect_equal(nobs(fit), sum(seen))
  expect_output(print(fit), "QAICc")
  expect_output(print(summary(fit)), "xind(mass)", fixed = TRUE)

  fit <- unserialize(serialize(fit, NULL))
  expect_equal(quiet(predict(fit, data.frame(mass = c(7.5, 6, 7.5))))$estimate, plogis(b[1] + b[2] * c(7.5, 6, 7.5)))
  odds <- quiet(esurge_derive(fit, odds = "Detection(age=2) / (1 - Detection(age=2))"))
  expect_equal(odds$estimate, exp(b[3]))
  expect_equal(attr(odds, "covariance"), matrix(exp(2 * b[3]) * vcov(fit)[3, 3]))
  withr::with_pdf(NULL, expect_match(plot(fit, 1), "xind"))
  expect_length(dir(all.files = TRUE, no.. = TRUE), 0)
})

test_that("awkward names, factors, logicals and NA arrive, and a saved fit loads", {
  needs_command()
  out <- file.path(withr::local_tempdir(), "a b & (c) 'd'")
  labels <- c("f\u00e9melle, \"a\" > *", "m\u00e2le & %PATH% $HOME")
  seen[seen[, 1] == 1 & seen[, 3] == 0, 3] <- NA
  wide <- data.frame(y = seen == 1, sex = factor(birds$sex, labels = labels))
  fit <- quiet(esurge_fit(wide, vary = c(survival = "both"), shortcuts = c(both = "sex"), starts = 1, out = out))
  survival <- fit$estimates[fit$estimates$label == "Survival", ]
  expect_equal(survival$group_name, labels)
  expect_equal(deviance(fit), cjs_deviance(survival$estimate[wide$sex], plogis(coef(fit)[[3]]), seen))
  expect_equal(quiet(esurge_load(fit$files[1]))$estimates, fit$estimates, tolerance = 1e-6)
})

test_that("a log's dates, and a data frame of covariates, arrive", {
  needs_command()
  where <- which(seen == 1, arr.ind = TRUE)
  log <- data.frame(ring = sprintf("%04d", where[, 1]), date = as.Date(paste0(2000 + where[, 2], "-06-01")))
  weather <- data.frame(year = 2001:2006, rain = c(1.5, 3, 2, 5, 4, NA))
  fit <- quiet(esurge_fit(log, id = "ring", when = "date", per = "year", starts = 1,
                          covariates = weather, transition = "i+t*x(rain)"))
  b <- unname(coef(fit))
  expect_equal(fit$estimates$estimate[1:5], plogis(b[1] + b[2] * c(1.5, 3, 2, 5, 4)))
  expect_equal(nobs(fit), sum(seen))
})

test_that("health flags are warnings, and a beta without a standard error has no covariance", {
  needs_command()
  expect_warning(
    fit <- quiet(esurge_fit(seen, vary = c(survival = "t", detection = "t"), starts = 1)),
    "rank is 9", class = "esurge_health_warning"
  )
  expect_equal(attr(logLik(fit), "df"), 9)
  expect_equal(unname(which(is.na(diag(vcov(fit))))), c(5, 10))

  classes <- NULL
  early <- withCallingHandlers(
    quiet(esurge_fit(birds, vary = c(survival = "sex+t"), max_iterations = 1, starts = 1)),
    esurge_warning = function(w) {
      classes <<- c(classes, class(w))
      invokeRestart("muffleWarning")
    }
  )
  expect_true("esurge_convergence_warning" %in% classes)
  expect_false(early$converged)
  expect_equal(expect_silent(AIC(fit, early))$AIC, c(fit$qaic, early$qaic))
  early$c_hat <- 2
  expect_warning(AIC(fit, early), "c-hat", class = "esurge_warning")
})

test_that("the command's refusals are input errors", {
  needs_command()
  expect_error(esurge_fit(birds, transitions = "t"), "Did you mean 'transition'", class = "esurge_input_error")
})
