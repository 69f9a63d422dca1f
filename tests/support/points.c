#include "points.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "basics.h"

const char *layout_name(point_layout layout) {
    static const char *const names[POINT_LAYOUTS] = {
        "uniform", "clustered", "gridded", "repeated", "offset", "heavy-tailed", "embedded"};
    return names[layout];
}

static void cluster(int64_t n, int64_t d, double *points, uint64_t *state) {
    enum { CLUSTERS = 7 };
    double *centres = new_uniforms(CLUSTERS * d, 0, 1, random_bits(state));
    for (int64_t i = 0; i < n; i++) {
        int which = (int)(CLUSTERS * pow(random_uniform(state), 2));
        double width = ldexp(0.1, -which);
        for (int64_t k = 0; k < d; k++)
            points[i * d + k] = centres[which * d + k] + width * random_normal(state);
    }
    free(centres);
}

static void grid(int64_t n, int64_t d, double *points) {
    int64_t side = (int64_t)fmax(2, ceil(pow((double)n, 1.0 / (double)d)));
    for (int64_t i = 0; i < n; i++)
        for (int64_t k = 0, rest = i; k < d; k++, rest /= side)
            points[i * d + k] = (double)(rest % side) / (double)(side - 1);
}

static void repeat(int64_t n, int64_t d, double *points, uint64_t *state) {
    int64_t distinct = (n + 2) / 3;
    for (int64_t i = distinct; i < n; i++)
        memcpy(points + i * d, points + random_below(state, distinct) * d, d * sizeof(double));
}

static void offset(int64_t n, int64_t d, double *points, uint64_t *state) {
    for (int64_t i = 0; i < n; i++)
        for (int64_t k = i * d; k < (i + 1) * d; k++)
            points[k] = i % 20 == 1 ? points[k - d] + 1e-7 * random_normal(state) : points[k] + 5e6;
}

static void embed(int64_t n, int64_t d, double *points, uint64_t *state) {
    double *rotated = new_embedding(n, d < 2 ? d : 2, points, d, 0, random_bits(state));
    memcpy(points, rotated, n * d * sizeof(double));
    free(rotated);
}

static void arrange(point_layout layout, int64_t n, int64_t d, double *points, uint64_t *state) {
    if (layout == POINTS_CLUSTERED)
        cluster(n, d, points, state);
    else if (layout == POINTS_GRIDDED)
        grid(n, d, points);
    else if (layout == POINTS_REPEATED)
        repeat(n, d, points, state);
    else if (layout == POINTS_OFFSET)
        offset(n, d, points, state);
    else if (layout == POINTS_EMBEDDED)
        embed(n, d, points, state);
    else if (layout == POINTS_HEAVY_TAILED)
        for (int64_t k = 0; k < n * d; k++)
            points[k] = 0.1 * tan(M_PI * (points[k] - 0.5));
}

double *new_points(point_layout layout, int64_t n, int64_t d, uint64_t seed) {
    double *ordered = new_uniforms(n * d, 0, 1, random_bits(&seed));
    arrange(layout, n, d, ordered, &seed);
    int64_t *order = new_permutation(n, random_bits(&seed));
    double *points = new_selection(n, order, d, ordered);
    free(order);
    free(ordered);
    return points;
}

double *new_embedding(int64_t n, int64_t intrinsic, const double *points, int64_t d, double noise,
                      uint64_t seed) {
    int rows = (int)d;
    int columns = (int)intrinsic;
    double *basis = new_normals(d * intrinsic, random_bits(&seed));
    double *reflectors = new_doubles(intrinsic);
    if (LAPACKE_dgeqrf(LAPACK_COL_MAJOR, rows, columns, basis, rows, reflectors) ||
        LAPACKE_dorgqr(LAPACK_COL_MAJOR, rows, columns, columns, basis, rows, reflectors))
        give_up("cannot embed %d dimensions in %d", columns, rows);
    double *rotated = noise > 0 ? new_normals(n * d, random_bits(&seed)) : new_doubles(n * d);
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, rows, (int)n, columns, 1, basis, rows,
                points, columns, noise, rotated, rows);
    free(reflectors);
    free(basis);
    return rotated;
}

double *new_sphere_points(int64_t n, int64_t d, uint64_t seed) {
    double *points = new_uniforms(n * d, 0, 1, seed);
    for (int64_t i = 0; i < n; i++) {
        points[i * d] = 360 * points[i * d] - 180;
        points[i * d + 1] = asin(2 * points[i * d + 1] - 1) * 180 / M_PI;
    }
    return points;
}

double *new_selection(int64_t count, const int64_t *indices, int64_t d, const double *points) {
    double *chosen = new_doubles(count * d);
    for (int64_t i = 0; i < count; i++)
        memcpy(chosen + i * d, points + indices[i] * d, d * sizeof(double));
    return chosen;
}
