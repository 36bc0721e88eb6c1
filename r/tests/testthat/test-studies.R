test_that("a selection returns the models that did not fail", {
  needs_command()
  models <- list(constant = list(), impossible = list(vary = list(survival = 0)))
  expect_warning(
    ranking <- quiet(esurge_select(birds, models = models, grid = list(survival = "sex"), starts = 1, workers = 1)),
    "'impossible' failed: the DataFrame, line", class = "esurge_warning"
  )
  expect_equal(ranking$failed$name, "impossible")
  expect_equal(ranking$models$rank, c(3, 2))
  constant <- quiet(esurge_load(ranking, "constant"))
  expect_equal(ranking$models$deviance[2], cjs_deviance(plogis(coef(constant)[[1]]), plogis(coef(constant)[[2]])))
  expect_output(print(summary(ranking)), "averaged")
  withr::with_pdf(NULL, expect_invisible(plot(ranking)))
})

test_that("a study file is run without writing beside it", {
  needs_command()
  withr::local_dir(withr::local_tempdir())
  file.copy(birds_file, "birds.csv")
  writeLines(c("format = 1", "data = \"birds.csv\"", "[grid]", "survival = [\"i\"]"), "study.toml")
  ranking <- quiet(esurge_select("study.toml", c_hat = 2, starts = 1, workers = 1))
  expect_equal(ranking$models$qaic, ranking$models$deviance / 2 + 4)
  expect_setequal(dir(), c("birds.csv", "study.toml"))
})

test_that("tests of fit come as data frames", {
  needs_command()
  tests <- quiet(esurge_gof(birds$ch))
  total <- utils::tail(as.data.frame(tests), 1)
  expect_equal(tests$c_hat, total$statistic / total$df)
  expect_output(print(tests), "3.SR", fixed = TRUE)
})
