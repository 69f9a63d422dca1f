#include "interface/checks.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "parallel/comm.h"

enum { MOST_COORDINATES = 1 << 20 };

/* With the shortest lengthscale, squared distances then still fit in a double. */
static const double largest_coordinate = 1e45;
static const int64_t longest_array = (int64_t)1 << 56;

bool ik_is_given(const void *pointer, const char *name) {
    if (!pointer)
        ik_status(INVASKIT_ERROR_ARGUMENT, "%s is NULL", name);
    return pointer != NULL;
}

bool ik_is_handle(const void *handle, ik_kind kind, const char *name) {
    if (ik_is_given(handle, name) && !ik_handle_is(handle, kind))
        ik_status(INVASKIT_ERROR_ARGUMENT, "%s is not a handle of the right kind", name);
    return ik_handle_is(handle, kind);
}

static bool adopt(ik_run *run, bool passed) {
    if (!passed)
        ik_fail(run, INVASKIT_ERROR_ARGUMENT, "%s", ik_last_message());
    return ik_ok(run);
}

bool ik_check_handle(ik_run *run, const void *handle, ik_kind kind, const char *name) {
    return adopt(run, ik_is_handle(handle, kind, name));
}

bool ik_check_given(ik_run *run, const void *pointer, const char *name) {
    return adopt(run, ik_is_given(pointer, name));
}

bool ik_check_options(ik_run *run, const invaskit_options *options) {
    if (options && !ik_check_handle(run, options, IK_OPTIONS, "options"))
        return false;
    /* A value and its complement give both extremes from one maximum. */
    int64_t extremes[IK_OPTION_COUNT][3][2] = {0};
    for (ik_option i = IK_OPT_LEAF_SIZE; i < IK_OPTION_COUNT; i++) {
        extremes[i][0][0] = (int64_t)ik_bits_of(ik_option_real(options, i) + 0.0);
        extremes[i][1][0] = options ? options->values[i].integer : 0;
        extremes[i][2][0] = ik_option_is_set(options, i);
        for (int part = 0; part < 3; part++)
            extremes[i][part][1] = ~extremes[i][part][0];
    }
    ik_allreduce(run, extremes, sizeof extremes / (sizeof(int64_t)), IK_MAX_INT);
    for (ik_option i = IK_OPT_LEAF_SIZE; i < IK_OPTION_COUNT && ik_ok(run); i++)
        for (int part = 0; part < 3; part++)
            if (extremes[i][part][0] != ~extremes[i][part][1])
                ik_fail(run, INVASKIT_ERROR_ARGUMENT,
                        "option \"%s\" differs between ranks; set the same on all",
                        ik_option_info(i, "name"));
    return ik_ok(run);
}

bool ik_check_count(ik_run *run, const char *name, int64_t count) {
    if (count < 0 || count > INT32_MAX)
        ik_fail(run, INVASKIT_ERROR_ARGUMENT, "%s is %" PRId64 "; its range is 0 to %d", name,
                count, INT32_MAX);
    return ik_ok(run);
}

bool ik_check_shared_count(ik_run *run, const char *name, int64_t count) {
    return ik_check_count(run, name, count) && ik_require_same(run, name, count);
}

bool ik_check_output(ik_run *run, const char *name, const char *ld_name, int64_t rows, int64_t cols,
                     const double *data, int64_t ld) {
    if (cols > 0 && ld < rows)
        return ik_fail(run, INVASKIT_ERROR_ARGUMENT,
                       "%s is %" PRId64 ", less than the %" PRId64 " rows of %s", ld_name, ld, rows,
                       name);
    if (cols > 0 && ld > longest_array / cols)
        return ik_fail(run, INVASKIT_ERROR_ARGUMENT, "%s is %" PRId64 ", too large for any array",
                       ld_name, ld);
    return rows == 0 || cols == 0 ? ik_ok(run) : ik_check_given(run, data, name);
}

static const char *describe(double value) {
    return isnan(value) ? "NaN" : "infinite";
}

/* As ik_mat_find_nonfinite, but -1 too once the call is cancelled. */
static int64_t find_nonfinite(ik_run *run, ik_mat a) {
    for (int64_t j = 0; j < a.cols && a.rows > 0 && ik_goes_on(run); j++) {
        const int64_t row = ik_mat_find_nonfinite(ik_cols(a, j, 1));
        if (row >= 0)
            return row + j * a.rows;
    }
    return -1;
}

bool ik_check_input(ik_run *run, const char *name, const char *ld_name, int64_t rows, int64_t cols,
                    const double *data, int64_t ld) {
    if (!ik_check_output(run, name, ld_name, rows, cols, data, ld))
        return false;
    const int64_t bad = find_nonfinite(run, ik_mat_strided(data, rows, cols, ld));
    if (bad >= 0)
        ik_fail(run, INVASKIT_ERROR_ARGUMENT,
                "%s is %s in row %" PRId64 ", column %" PRId64 " (from 0); it must be finite", name,
                describe(data[bad % rows + bad / rows * ld]), bad % rows, bad / rows);
    return ik_ok(run);
}

static bool check_stride(ik_run *run, const char *name, int64_t stride, int64_t steps) {
    if (stride < (steps > 1) || stride > longest_array / steps)
        ik_fail(run, INVASKIT_ERROR_ARGUMENT,
                "%s is %" PRId64 "; it must be positive and within an array", name, stride);
    return ik_ok(run);
}

static bool check_points(ik_run *run, int64_t n, int64_t d, bool sphere, const double *points,
                         int64_t point_stride, int64_t coordinate_stride) {
    if (n == 0 || !ik_check_given(run, points, "points") ||
        !check_stride(run, "point_stride", point_stride, n) ||
        !check_stride(run, "coordinate_stride", coordinate_stride, d))
        return ik_ok(run);
    if (n > 1 && d > 1 && point_stride <= (d - 1) * coordinate_stride &&
        coordinate_stride <= (n - 1) * point_stride)
        return ik_fail(
            run, INVASKIT_ERROR_ARGUMENT,
            "point_stride %" PRId64 " and coordinate_stride %" PRId64 " make the points overlap; "
            "use d and 1 for one point after another, or 1 and n for one coordinate after another",
            point_stride, coordinate_stride);
    for (int64_t i = 0; i < n && ik_goes_on_at(run, i); i++)
        for (int64_t k = 0; k < d; k++) {
            const double value = points[i * point_stride + k * coordinate_stride];
            if (!isfinite(value))
                return ik_fail(run, INVASKIT_ERROR_ARGUMENT,
                               "points is %s at point %" PRId64 ", coordinate %" PRId64
                               " (from 0); it must be finite",
                               describe(value), i, k);
            const bool latitude = sphere && k == 1;
            if (fabs(value) > (latitude ? 90 : largest_coordinate))
                return ik_fail(
                    run, INVASKIT_ERROR_ARGUMENT,
                    "points is %g at point %" PRId64 ", coordinate %" PRId64 " (from 0); %s", value,
                    i, k,
                    latitude ? "a latitude lies within 90 degrees, and comes after the longitude"
                             : "rescale it to within 1e45");
        }
    return ik_ok(run);
}

bool ik_check_tree_arguments(ik_run *run, int64_t n, int64_t d, const double *points,
                             int64_t point_stride, int64_t coordinate_stride,
                             const invaskit_options *options) {
    if (!ik_check_options(run, options) || !ik_check_count(run, "n", n))
        return false;
    const bool sphere = ik_option_int(options, IK_OPT_GEOMETRY) == IK_GEOMETRY_SPHERE;
    if (d < 1 + sphere || d > MOST_COORDINATES)
        return ik_fail(run, INVASKIT_ERROR_ARGUMENT, "d is %" PRId64 "; its range is %s to %d", d,
                       sphere ? "2, on the sphere," : "1", MOST_COORDINATES);
    if (ik_sum_over_ranks(run, (double)n) == 0)
        return ik_fail(run, INVASKIT_ERROR_ARGUMENT, "n is 0; there must be at least one point");
    return ik_require_same(run, "d", d) &&
           ik_within_limit(run, 8 * (double)n * (double)d, "a copy of the points",
                           "use fewer points or more ranks") &&
           check_points(run, n, d, sphere, points, point_stride, coordinate_stride);
}

bool ik_check_new_points(ik_run *run, const invaskit_tree *tree, int64_t m, const double *points,
                         int64_t point_stride, int64_t coordinate_stride) {
    return ik_check_count(run, "m", m) &&
           check_points(run, m, tree->frame.given_d, tree->frame.sphere, points, point_stride,
                        coordinate_stride);
}

double *ik_checked_diagonal(ik_run *run, const invaskit_tree *tree, const char *name, int64_t count,
                            const double *values) {
    const int64_t n = ik_caller_rows(tree);
    if (count != 1 && count != n)
        ik_fail(run, INVASKIT_ERROR_ARGUMENT,
                "count is %" PRId64 "; %s takes 1 value or one for each of the %" PRId64 " points",
                count, name, n);
    if (!ik_ok(run) || !ik_check_input(run, name, "count", count, 1, values, count))
        return NULL;
    for (int64_t i = 0; i < count; i++)
        if (values[i] < 0 || values[i] > 1e200)
            ik_fail(run, INVASKIT_ERROR_ARGUMENT,
                    "%s[%" PRId64 "] is %g; it must not be negative, nor above 1e200", name, i,
                    values[i]);
    /* One value for several points is a scalar, which all ranks that give one must share. */
    const bool scalar = count == 1 && n != 1;
    double extremes[2] = {scalar ? values[0] : -INFINITY, scalar ? -values[0] : -INFINITY};
    if (ik_allreduce(run, extremes, 2, IK_MAX_REAL) && extremes[0] > -extremes[1])
        ik_fail(run, INVASKIT_ERROR_ARGUMENT,
                "%s differs between ranks; pass the same on all, or one value a point", name);
    const ik_mat given = ik_scratch_mat(run, n, 1);
    for (int64_t i = 0; given.data && i < n; i++)
        given.data[i] = values[count == 1 ? 0 : i];
    const ik_mat ordered = ik_to_tree_order(run, tree, given);
    return ik_ok(run) ? ordered.data : NULL;
}

bool ik_check_result(ik_run *run, const char *name, ik_mat result) {
    if (find_nonfinite(run, result) >= 0)
        ik_fail(run, INVASKIT_ERROR_OVERFLOW, "%s would overflow a double; scale the input down",
                name);
    return ik_ok(run);
}

bool ik_deliver(ik_run *run, const invaskit_tree *tree, const char *name, ik_mat result,
                double *data, int64_t ld) {
    return ik_check_result(run, name, result) &&
           ik_to_caller_order(run, tree, result,
                              ik_mat_strided(data, ik_caller_rows(tree), result.cols, ld));
}

invaskit_status ik_end_with_handle(ik_run *run, void *made, void *out) {
    const invaskit_status status = ik_run_end(run);
    if (status < 0)
        ik_release(made);
    else
        memcpy(out, &made, sizeof made);
    return status;
}
