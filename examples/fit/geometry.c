#include "geometry.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum { SAMPLED_POINTS = 128 }; /* the rows are shuffled, so the first are a random sample */

bool check_sphere(const table *data, failure *why) {
    if (data->columns < 3)
        return FAIL(why, "--sphere takes two features, longitude and latitude, and there is one");
    for (int64_t i = 0; i < data->rows; i++)
        if (fabs(data->values[i * data->columns + 1]) > 90)
            return FAIL(why,
                        "--sphere: the second feature is the latitude, but row %" PRId64
                        " of the data has %g. Put longitude first with --features",
                        i + 1, data->values[i * data->columns + 1]);
    return true;
}

/* By the haversine formula, in km^2. */
static double squared_chord(const double *a, const double *b) {
    const double radians = M_PI / 180;
    const double east = sin((a[0] - b[0]) * radians / 2), north = sin((a[1] - b[1]) * radians / 2);
    return 4 * EARTH_RADIUS_KM * EARTH_RADIUS_KM *
           (north * north + cos(a[1] * radians) * cos(b[1] * radians) * east * east);
}

/* A quantile of the nonzero distances in the first d features, or 1 if there are none. */
static double distance_quantile(part rows, int64_t d, bool sphere, double share) {
    double squares[SAMPLED_POINTS * (SAMPLED_POINTS - 1) / 2];
    size_t count = 0;
    for (int64_t i = 0; i < rows.n && i < SAMPLED_POINTS; i++)
        for (int64_t j = 0; j < i; j++) {
            const double *a = rows.points + i * rows.stride, *b = rows.points + j * rows.stride;
            squares[count] = sphere ? squared_chord(a, b) : 0;
            for (int64_t k = sphere ? 2 : 0; k < d; k++)
                squares[count] += (a[k] - b[k]) * (a[k] - b[k]);
            count += squares[count] > 0;
        }
    qsort(squares, count, sizeof *squares, compare_doubles);
    return count ? sqrt(squares[(size_t)(share * (double)count)]) : 1;
}

double typical_distance(const problem *job, bool sphere) {
    return distance_quantile(job->train, job->d, sphere, 0.1);
}

typedef struct {
    double origin, width;
} extent;

static extent extent_of(part rows, int64_t k, scaling how) {
    double low = INFINITY, high = -INFINITY, mean = 0, variance = 0;
    for (int64_t i = 0; i < rows.n; i++) {
        const double x = rows.points[i * rows.stride + k];
        low = fmin(low, x);
        high = fmax(high, x);
        mean += x / (double)rows.n;
    }
    if (low == high)
        return (extent){low, 1};
    if (how == SCALE_UNIT)
        return (extent){low, high - low};
    for (int64_t i = 0; i < rows.n; i++) {
        const double share = (rows.points[i * rows.stride + k] - mean) / (high - low);
        variance += share * share / (double)rows.n;
    }
    return (extent){mean, sqrt(variance) * (high - low)};
}

void scale_features(const arguments *given, problem *job) {
    if (given->scale == SCALE_NONE)
        return;
    const double unit = given->sphere ? distance_quantile(job->train, 2, true, 0.5) / 2 : 1;
    for (int64_t k = given->sphere ? 2 : 0; k < job->d; k++) {
        const extent range = extent_of(job->train, k, given->scale);
        for (int64_t i = 0; i < job->data.rows; i++) {
            double *x = job->data.values + i * job->data.columns + k;
            *x = (*x - range.origin) / range.width * unit;
        }
    }
}
