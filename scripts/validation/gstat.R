# gstat's automatic fit and ordinary kriging, for the files in a folder.
suppressMessages(library(gstat))

folder <- commandArgs(trailingOnly = TRUE)[1]
seen <- read.csv(file.path(folder, "seen.csv"))
hidden <- read.csv(file.path(folder, "hidden.csv"))
sample <- variogram(z ~ 1, ~ x + y, seen)
model <- try(suppressWarnings(fit.variogram(sample, vgm(c("Exp", "Sph", "Mat")))), silent = TRUE)
if (inherits(model, "try-error") || any(model$range < 0)) {
  # The fit broke down, so it keeps gstat's own start for the range.
  model <- fit.variogram(sample, vgm("Exp"), fit.ranges = FALSE)
}
kriged <- krige(z ~ 1, ~ x + y, seen, hidden, model, debug.level = 0)
out <- data.frame(mean = kriged$var1.pred, variance = pmax(kriged$var1.var, 0))
write.csv(out, file.path(folder, "gstat.csv"), row.names = FALSE)
