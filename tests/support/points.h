/* Seeded sets of points, in random order. Point i is points[i * d .. i * d + d); free() them. */
#ifndef SUPPORT_POINTS_H
#define SUPPORT_POINTS_H

#include <stdint.h>

typedef enum {
    POINTS_UNIFORM,      /* in the unit cube */
    POINTS_CLUSTERED,    /* seven clusters of unequal size and width, in about the unit cube */
    POINTS_GRIDDED,      /* nodes of a regular grid in the unit cube: many equal distances */
    POINTS_REPEATED,     /* uniform, each point about three times */
    POINTS_OFFSET,       /* uniform, moved 5e6 from the origin, a tenth of them in close pairs */
    POINTS_HEAVY_TAILED, /* Cauchy coordinates of scale 0.1 */
    POINTS_EMBEDDED,     /* a unit square, rotated into d dimensions */
    POINT_LAYOUTS
} point_layout;

const char *layout_name(point_layout layout);
double *new_points(point_layout layout, int64_t n, int64_t d, uint64_t seed);

/* Rotates n points of `intrinsic` <= d coordinates into d, and adds normal noise of that size. */
double *new_embedding(int64_t n, int64_t intrinsic, const double *points, int64_t d, double noise,
                      uint64_t seed);

/* Longitude and latitude in degrees, uniform on the sphere; further coordinates in (0, 1). */
double *new_sphere_points(int64_t n, int64_t d, uint64_t seed);

/* The points at `count` indices. */
double *new_selection(int64_t count, const int64_t *indices, int64_t d, const double *points);

#endif
