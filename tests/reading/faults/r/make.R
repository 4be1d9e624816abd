# Writes the files in this folder: Rscript make.R. They were made with R 4.6.1, and their figures are invented.
age <- seq(0, 55, 5)
moves <- c(60, 42, 35, 90, 210, 180, 120, 80, 55, 40, 32, 25)
population <- 1000 + age
data <- data.frame(age, moves)

saveRDS(data.frame(age = 90:0, moves = 200:110), "descending.rds")
saveRDS(data.frame(age = as.character(90:0), moves = as.numeric(200:110)), "descending-text.rds")
saveRDS(data, "zstd.rds", compress = "zstd")

numbered <- cbind(age, moves)
rownames(numbered) <- 1:12
regions <- rbind(cbind(age, moves), cbind(age, moves = moves + 1))
rownames(regions) <- rep(c(101, 102), each = 12)
crossed <- cbind(moves, population)
rownames(crossed) <- age
within <- data.frame(age)
within$all <- cbind(moves, population)
saveRDS(list(
  cbind = cbind(age, moves, population), rbind = rbind(age, moves), text = cbind(age = paste0(age, "-", age + 4), moves),
  numbered = numbered, regions = regions, crossed = crossed, within = within
), "matrices.rds")
saveRDS(unname(cbind(age, moves)), "matrix-without-names.rds")

linear <- lm(moves ~ age, data)
poisson <- glm(moves ~ age, stats::poisson, data)
others <- list(as.raw(1:5), base::paste, as.environment("package:stats"), (function(a, ...) environment())(1 + 2, 3))
save(linear, poisson, others, data, file = "models.rda", compress = "xz")
save(others, data, file = "models-as-text.rda", ascii = TRUE, compress = "xz")
saveRDS(linear, "model-alone.rds")
