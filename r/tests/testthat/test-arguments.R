test_that("what would be lost on the way is refused", {
  refused <- function(code, text) expect_error(code, text, class = "esurge_input_error")
  refused(esurge_fit(birds, c_hat = NA), "must not be NA")
  refused(esurge_fit(birds, "t"), "a name of its own")
  refused(esurge_fit(birds, vary = c(survival = "t", survival = "sex")), "a name of its own")
  refused(esurge_fit(birds, transition = ~t), "formula")
  refused(esurge_fit(data.frame(ch = 10101010101010101)), "as text")
  refused(esurge_fit(birds, report = TRUE), "out")
  refused(esurge_install("esurge-py"), "no such folder")
})

test_that("a column of nulls keeps its type, and the text NA stays text", {
  expect_identical(from_column("number", list(NULL, NULL)), c(NA_real_, NA_real_))
  expect_identical(from_column("text", list("NA", NULL)), c("NA", NA))
})

test_that("times are written in their own zone", {
  expect_equal(as.vector(json_column(as.POSIXct("2020-01-01 00:30", "Pacific/Auckland"))), "[\"2020-01-01 00:30:00\"]")
})

test_that("ESURGE comes first, and then the private environment", {
  withr::local_envvar(R_USER_DATA_DIR = withr::local_tempdir(), ESURGE = "")
  dir.create(dirname(private_program("esurge")), recursive = TRUE)
  file.create(private_program("esurge"))
  expect_equal(esurge_command(), private_program("esurge"))
  withr::local_envvar(ESURGE = file.path(tempdir(), "absent"))
  expect_error(esurge_fit(birds), "ESURGE=", class = "esurge_command_error")
})
