# The pieces of work that R does. Each prints its seconds as JSON.
timed <- function(work) system.time(work)[["elapsed"]]
with_gstat <- function() suppressMessages({ library(sp); library(gstat) })
spatial <- function(table) { coordinates(table) <- ~ x + y; table }

# Seconds for one variogram, fit and kriging.
study <- function(folder) {
  with_gstat()
  table <- read.csv(file.path(folder, "samples.csv"))
  cases <- lapply(split(table, table$case), function(rows) lapply(split(rows, rows$target), spatial))
  one <- function(case) {
    start <- vgm(0.8 * var(case[[1]]$z), "Exp", 16, 0.2 * var(case[[1]]$z))
    sample <- variogram(z ~ 1, case[[1]], cutoff = 67.88, width = 3.394)
    model <- suppressWarnings(fit.variogram(sample, start, fit.method = 2, debug.level = 0))
    if (any(model$range < 0) || any(model$psill < 0)) model <- start
    krige(z ~ 1, case[[1]], case[[2]], model, debug.level = 0)
  }
  one(cases[[1]])
  list(seconds = timed(lapply(cases, one)) / length(cases))
}

points <- function(folder) read.csv(file.path(folder, "points.csv"))

reml <- function(folder) {
  library(nlme)
  table <- points(folder)
  seconds <- timed(fit <- gls(z ~ x + y, table, corExp(c(100, 0.2), ~ x + y, nugget = TRUE)))
  list(seconds = seconds, log_likelihood = as.numeric(logLik(fit)))
}

model <- function() vgm(1, "Exp", 200 / 3, 0.2)

variogram_of <- function(folder) {
  with_gstat()
  table <- spatial(points(folder))
  list(seconds = timed(variogram(z ~ 1, table, width = 25, cutoff = 500)))
}

kriging <- function(folder, targets, neighbors) {
  with_gstat()
  table <- spatial(points(folder))
  size <- as.integer(targets)
  at <- spatial(data.frame(x = runif(size, 0, 1000), y = runif(size, 0, 1000)))
  nearest <- if (neighbors == "0") Inf else as.integer(neighbors)
  list(seconds = timed(krige(z ~ 1, table, at, model(), nmax = nearest, debug.level = 0)))
}

leave_one_out <- function(folder) {
  with_gstat()
  table <- spatial(points(folder))
  list(seconds = timed(krige.cv(z ~ 1, table, model(), verbose = FALSE)))
}

glmm <- function(folder, path) {
  suppressWarnings(library(glmmTMB))
  table <- read.csv(path)
  table$place <- numFactor(table$x_m / 1000, table$y_m / 1000)
  table$all <- factor(1)
  formula <- count ~ 1 + offset(log(time_s)) + exp(place + 0 | all)
  seconds <- timed(fit <- glmmTMB(formula, table, family = poisson))
  list(seconds = seconds, log_likelihood = as.numeric(logLik(fit)))
}

blas <- function() list(is_open = grepl("openblas", extSoftVersion()[["BLAS"]]))

arguments <- commandArgs(trailingOnly = TRUE)
result <- do.call(arguments[1], as.list(arguments[-1]))
cat("\n{", paste0('"', names(result), '": ', sprintf("%.10g", unlist(result)), collapse = ", "), "}\n")
