# Kriged summer rainfall over North America and its standard error. The 1,720 stations are the
# data set NorthAmericanRainfall of the package fields, from the Global Historical Climatology
# Network.
library(invaskit)

data("NorthAmericanRainfall", package = "fields")
stations <- with(NorthAmericanRainfall, data.frame(longitude, latitude, rain = precip / 10))
fit <- gp(log(rain) ~ 1, stations, coords = ~ longitude + latitude,
          kernel = kernel_matern(smoothness = 1), geometry = "sphere", radius = 6371)
print(summary(fit))

axes <- list(longitude = seq(-130, -58, by = 0.2), latitude = seq(24, 56, by = 0.2))
grid <- expand.grid(axes)
country <- maps::map.where("world", grid$longitude, grid$latitude)
grid[!grepl("^(Canada|USA|Mexico)", country), ] <- NA
kriged <- predict(fit, grid, se.fit = TRUE)

draw <- function(values, title, colours) {
  fields::image.plot(axes$longitude, axes$latitude, matrix(values, length(axes$longitude)),
                     col = colours, main = title, xlab = "Longitude", ylab = "Latitude")
  maps::map("world", add = TRUE, col = "grey30")
}
previous <- par(mfrow = c(2, 1), mar = c(4, 4, 2.5, 2))
draw(exp(kriged$fit), "Kriged summer rainfall (mm)", hcl.colors(64, "YlGnBu", rev = TRUE))
draw(kriged$se.fit, "Standard error of log rainfall, and the stations",
     hcl.colors(64, "YlOrRd", rev = TRUE))
points(stations$longitude, stations$latitude, pch = 20, cex = 0.2)
par(previous)
