/* Lists of points, and the map from the caller's coordinates to the library's. */
#ifndef IK_KERNEL_POINTS_H
#define IK_KERNEL_POINTS_H

#include "base/common.h"

/* Each entry points at d coordinates, followed by a bandwidth if the kernel has them. A list can so
 * mix a tree's points, another rank's and new ones without copying any. */
typedef struct {
    const double *const *at;
    int64_t count;
} ik_points;

static inline ik_points ik_slice(ik_points points, int64_t first, int64_t count) {
    return (ik_points){points.at + first, count};
}

/* On the sphere, longitude and latitude become x, y and z. Coordinate k is then multiplied by
 * stretch[k], a power of two, so that nothing is rounded. */
typedef struct {
    int64_t given_d, d;
    bool sphere;
    double radius;
    const double *stretch; /* NULL for none */
} ik_frame;

void ik_frame_map(const ik_frame *frame, const double *given, int64_t stride, double *point);

/* A box is d lower bounds followed by d upper bounds. An empty one has them reversed. */
void ik_box_empty(int64_t d, double *box);
void ik_box_include(int64_t d, const double *lower, const double *upper, double *box);
void ik_box_of_points(int64_t d, ik_points points, double *box);

static inline double ik_interval_gap(double a_lower, double a_upper, double b_lower,
                                     double b_upper) {
    return ik_greater(0, ik_greater(a_lower - b_upper, b_lower - a_upper));
}

/* The squared distance from a box to the box with the given corners. */
double ik_box_distance2(int64_t d, const double *box, const double *lower, const double *upper);
double ik_distance2(int64_t d, const double *x, const double *y);

#endif
