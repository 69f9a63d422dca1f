#include "kernel/points.h"

#include <math.h>

void ik_frame_map(const ik_frame *frame, const double *given, int64_t stride, double *point) {
    const int64_t added = frame->d - frame->given_d;
    for (int64_t k = 0; k < frame->given_d; k++)
        point[k + added] = given[k * stride];
    if (frame->sphere) {
        /* Longitudes a turn apart, and all longitudes at a pole, give the very same point. */
        const double turn = remainder(given[0], 360);
        const double longitude = (turn == -180 ? 180 : turn) * (M_PI / 180);
        const double ring = frame->radius * sin((90 - fabs(given[stride])) * (M_PI / 180));
        point[0] = ring * cos(longitude);
        point[1] = ring * sin(longitude);
        point[2] = frame->radius * sin(given[stride] * (M_PI / 180));
    }
    for (int64_t k = 0; frame->stretch && k < frame->d; k++)
        point[k] *= frame->stretch[k];
}

void ik_box_empty(int64_t d, double *box) {
    for (int64_t k = 0; k < d; k++) {
        box[k] = INFINITY;
        box[d + k] = -INFINITY;
    }
}

void ik_box_include(int64_t d, const double *lower, const double *upper, double *box) {
    for (int64_t k = 0; k < d; k++)
        box[k] = ik_lesser(box[k], lower[k]);
    for (int64_t k = 0; k < d; k++)
        box[d + k] = ik_greater(box[d + k], upper[k]);
}

void ik_box_of_points(int64_t d, ik_points points, double *box) {
    ik_box_empty(d, box);
    for (int64_t i = 0; i < points.count; i++)
        ik_box_include(d, points.at[i], points.at[i], box);
}

double ik_box_distance2(int64_t d, const double *box, const double *lower, const double *upper) {
    double sum = 0;
    for (int64_t k = 0; k < d; k++) {
        const double gap = ik_interval_gap(box[k], box[d + k], lower[k], upper[k]);
        sum += gap * gap;
    }
    return sum;
}

double ik_distance2(int64_t d, const double *x, const double *y) {
    double sum = 0;
    for (int64_t k = 0; k < d; k++)
        sum += (x[k] - y[k]) * (x[k] - y[k]);
    return sum;
}
