# Fit a compiled template with nlminb, run sdreport, and write the nll to nll.txt.
# Usage: Rscript peer.R TEMPLATE DATA_FOLDER, in a folder with the compiled templates.
suppressMessages({library(TMB); library(Matrix)})
arguments <- commandArgs(TRUE)
read <- function(name) read.csv(file.path(arguments[2], paste0(name, ".csv")))

density <- function() {
  tows <- read("tows")
  grid <- read("grid")
  v <- as.matrix(read("mesh/vertices")[c("x_km", "y_km")])
  corners <- as.matrix(read("mesh/triangles")[c("v0", "v1", "v2")]) + 1
  n <- nrow(v)
  edge <- lapply(1:3, function(k) v[corners[, (k + 1) %% 3 + 1], ] - v[corners[, k %% 3 + 1], ])
  twice <- edge[[1]][, 1] * edge[[2]][, 2] - edge[[1]][, 2] * edge[[2]][, 1]
  summed <- function(i, j, x, rows = n, columns = n) as(sparseMatrix(i, j, x = x, dims = c(rows, columns)), "TsparseMatrix")
  C <- summed(c(corners), c(corners), rep(abs(twice) / 6, 3))
  pairs <- expand.grid(a = 1:3, b = 1:3)
  G <- summed(c(corners[, pairs$a]), c(corners[, pairs$b]), c(mapply(function(a, b) rowSums(edge[[a]] * edge[[b]]) / abs(2 * twice), pairs$a, pairs$b)))
  at <- function(points, shift = 0, columns = n) {
    weights <- lapply(1:3, function(k) {
      from <- v[corners[, k %% 3 + 1], ]
      t((outer(edge[[k]][, 1], points$y_km) - edge[[k]][, 1] * from[, 2] - outer(edge[[k]][, 2], points$x_km) + edge[[k]][, 2] * from[, 1]) / twice)
    })
    own <- cbind(seq_len(nrow(points)), max.col(do.call(pmin, weights), "first"))
    summed(rep(own[, 1], 3), c(corners[own[, 2], ]) + shift, c(sapply(weights, `[`, own)), nrow(points), columns)
  }
  year <- tows$year - min(tows$year)
  years <- max(year) + 1
  groups <- log(-log1p(-tapply(tows$catch_kg > 0, year, mean)) / mean(tows$swept_km2))
  list(
    data = list(
      catch_kg = tows$catch_kg, log_area = log(tows$swept_km2), year = year, cell_km2 = grid$area_km2,
      at_tows = at(tows, year * n, years * n), tow_vertices = at(tows), at_cells = at(grid),
      C = C, G = G, G2 = as(G %*% Diagonal(x = 1 / diag(C)) %*% G, "TsparseMatrix")
    ),
    parameters = list(
      beta = cbind(groups, log(tapply(tows$catch_kg / tows$swept_km2, year, mean)) - groups),
      log_range = rep(log(100), 2), log_sigma_omega = c(0, 0), log_sigma_epsilon = rep(log(0.6), 2),
      rho_raw = c(1.5, 1.5), log_shape = 0, omega = matrix(0, n, 2), epsilon = array(0, c(n, years, 2))
    ),
    random = c("omega", "epsilon")
  )
}

assessment <- function() {
  wide <- function(rows, age, values) unclass(xtabs(replace(values, is.na(values), 0) ~ rows + age))
  b <- read("biology")
  logits <- read("catch_crl")
  landings <- read("landings")
  s <- read("survey_index")
  visits <- s[s$age == 1, ]
  visits <- visits[order(visits$survey, visits$year), ]
  years <- landings$year
  n <- length(years)
  M <- wide(b$year, b$age, b$natural_mortality)
  # Start from a steady stock at F = 0.15, scaled to each year's landings.
  weight <- wide(b$year, b$age, b$catch_weight)
  steady <- c(0, -cumsum(M[1, -15] + 0.15 * (1:14 > 4)))
  log_n <- outer(c(log(sqrt(landings$lower * landings$upper) / (0.125 * weight[, 5:15] %*% exp(steady[5:15])))), steady, "+")
  list(
    data = list(
      M = M, mature_weight = wide(b$year, b$age, b$maturity * b$stock_weight), catch_weight = weight,
      logits = wide(logits$year, logits$age, logits$crl),
      logit_group = outer(years, 5:14, function(y, a) ifelse(y %in% 1990:1999, 3, findInterval(a, c(7, 12)))),
      log_bounds = log(cbind(landings$lower, landings$upper)), block = cbind(years >= 1993, years >= 1995) * 1,
      index = wide(paste(s$survey, s$year), s$age, s$index), timing = visits$timing,
      visit = cbind(visits$year - years[1], visits$survey == "spring", visits$gear == "engel"),
      cv_group = rbind(findInterval(1:15, c(2, 12)), 3 + findInterval(1:15, c(2, 3, 14)))
    ),
    parameters = list(
      mean_r = c(6, 6), mean_f = matrix(log(0.1), 2, 2), campelen = matrix(-1, 2, 7), engel = matrix(-1, 2, 4),
      log_cv = rep(0, 7), log_logit_sd = rep(log(0.5), 4), log_sd = log(c(0.7, 1, 1, 0.2)), corr = c(0, 2, 1.5, 2, 0, 0),
      log_n = log_n, d5 = numeric(n), d = cbind(0, matrix(log(0.015), n, 9))
    ),
    random = c("log_n", "d5", "d")
  )
}

dyn.load(dynlib(arguments[1]))
model <- do.call(MakeADFun, c(get(arguments[1])(), DLL = arguments[1], silent = TRUE))
fit <- nlminb(model$par, model$fn, model$gr, control = list(iter.max = 1000, eval.max = 2000))
report <- sdreport(model, getReportCovariance = FALSE)
writeLines(sprintf("%.3f", fit$objective), "nll.txt")
