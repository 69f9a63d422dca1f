#include "tree/cut.h"

#include <string.h>

#include "base/random.h"

enum { POWER_STEPS = 4, BINS = 256, WINDOW = 12, LEAST_FOR_VALLEY = 2048 };

/* An axis keeps boxes tight and grids whole, so it wins with this share of the best variance. */
static const double axis_preference = 0.6;

/* A cut may move this share of the points from the median, if it is then clearly thinner. */
static const double widest_offset = 0.2;
static const double offset_penalty = 3;
static const double clearly_thinner = 0.9;

static void normalise(int64_t d, double *direction) {
    double largest = 0;
    for (int64_t k = 0; k < d; k++)
        largest = ik_greater(largest, fabs(direction[k]));
    for (int64_t k = 0; largest > 0 && k < d; k++)
        direction[k] /= largest;
    const double length = sqrt(ik_dot(d, direction, direction));
    for (int64_t k = 0; length > 0 && k < d; k++)
        direction[k] /= length;
}

/* The sample less its mean, one point a column, and each coordinate's sum of squares. */
static void centre_sample(ik_points sample, ik_mat centred, double *squares) {
    const int64_t d = centred.rows;
    double *mean = memset(squares, 0, (size_t)d * sizeof *squares);
    for (int64_t i = 0; i < sample.count; i++)
        for (int64_t k = 0; k < d; k++)
            mean[k] += sample.at[i][k] - sample.at[0][k];
    for (int64_t i = 0; i < sample.count; i++)
        for (int64_t k = 0; k < d; k++)
            *ik_at(centred, k, i) =
                sample.at[i][k] - sample.at[0][k] - mean[k] * (1 / (double)sample.count);
    memset(squares, 0, (size_t)d * sizeof *squares);
    for (int64_t i = 0; i < sample.count; i++)
        for (int64_t k = 0; k < d; k++)
            squares[k] += *ik_at(centred, k, i) * *ik_at(centred, k, i);
}

/* Power iteration. Returns the sum of squares along the last direction but one. */
static double principal_direction(ik_mat centred, double *direction, double *next) {
    const int64_t d = centred.rows;
    double squares = 0;
    for (int step = 0; step < POWER_STEPS; step++) {
        squares = 0;
        memset(next, 0, (size_t)d * sizeof *next);
        for (int64_t i = 0; i < centred.cols; i++) {
            const double along = ik_dot(d, direction, ik_at(centred, 0, i));
            squares += along * along;
            ik_mat_add(along, ik_cols(centred, i, 1), ik_mat_of(next, d, 1));
        }
        memcpy(direction, next, (size_t)d * sizeof *next);
        normalise(d, direction);
    }
    return squares;
}

/* Among the wide axes whose middle half is empty, the one with most variance; or -1. */
static int64_t gapped_axis(int64_t d, ik_points sample, const double *squares, double *box) {
    ik_box_of_points(d, sample, box);
    double widest = 0;
    for (int64_t k = 0; k < d; k++)
        widest = ik_greater(widest, box[d + k] - box[k]);
    int64_t best = -1;
    for (int64_t k = 0; k < d && widest > 0; k++) {
        const double width = box[d + k] - box[k];
        bool empty = width >= widest / 2 && (best < 0 || squares[k] > squares[best]);
        for (int64_t i = 0; empty && i < sample.count; i++)
            empty = fabs(sample.at[i][k] - (box[k] + width / 2)) >= width / 4;
        best = empty ? k : best;
    }
    return best;
}

static void along_axis(int64_t d, int64_t axis, double tilt, double *direction) {
    for (int64_t k = 0; k < d; k++)
        direction[k] = k == axis ? 1 : tilt / (double)(k + 1);
}

static void random_direction(uint64_t stream, int64_t d, ik_points sample, double *direction) {
    const int64_t first = ik_random_below(stream, -1, sample.count);
    const int64_t second =
        (first + 1 + ik_random_below(stream, -2, ik_max(sample.count - 1, 1))) % sample.count;
    for (int64_t k = 0; k < d; k++)
        direction[k] = sample.at[first][k] - sample.at[second][k];
    normalise(d, direction);
}

double ik_choose_cut(ik_run *run, ik_cut_rule rule, uint64_t stream, int64_t d, ik_points sample,
                     double *direction) {
    along_axis(d, 0, 0, direction);
    if (sample.count > 0 && rule == IK_CUT_RANDOM)
        random_direction(stream, d, sample, direction);
    if (sample.count == 0 || rule == IK_CUT_RANDOM)
        return NAN;
    const ik_mat centred = ik_scratch_mat(run, d, sample.count);
    double *squares = ik_scratch(run, 3 * d, sizeof *squares);
    if (!squares)
        return NAN;
    double *box = squares + d;
    centre_sample(sample, centred, squares);
    int64_t axis = rule == IK_CUT_GAPS ? gapped_axis(d, sample, squares, box) : -1;
    if (axis >= 0) {
        along_axis(d, axis, 0, direction);
        return (box[axis] + box[d + axis]) / 2;
    }
    axis = 0;
    for (int64_t k = 1; k < d; k++)
        axis = squares[k] > squares[axis] ? k : axis;
    along_axis(d, axis, 0, direction);
    /* The tilt orders points that tie on the axis, so that a row of a grid is cut once, cleanly. */
    if (squares[axis] >= axis_preference * principal_direction(centred, direction, box))
        along_axis(d, axis, 1e-7, direction);
    return NAN;
}

/* A triangular window, which a grid's rows do not alias with. */
static double density_at(const int64_t *counts, int edge) {
    double sum = 0;
    for (int k = 0; k < WINDOW; k++)
        sum += (double)((WINDOW - k) * (counts[edge + k] + counts[edge - 1 - k]));
    return sum;
}

int64_t ik_thinnest_cut(const ik_keyed *items, int64_t count) {
    double low = INFINITY;
    double high = -INFINITY;
    for (int64_t i = 0; count >= LEAST_FOR_VALLEY && i < count; i++) {
        low = ik_lesser(low, items[i].key);
        high = ik_greater(high, items[i].key);
    }
    if (!(high - low > 1e-200))
        return count / 2;
    int64_t counts[BINS + 1] = {0};
    for (int64_t i = 0; i < count; i++)
        counts[(int)((items[i].key - low) * (BINS / (high - low)))]++;
    int64_t below = 0;
    int64_t best = count / 2;
    double least = INFINITY;
    double at_median = 0;
    for (int edge = 0; edge <= BINS - WINDOW; below += counts[edge++]) {
        const double offset = fabs((double)below / (double)count - 0.5);
        if (edge < WINDOW || offset > widest_offset)
            continue;
        /* Lopsided cuts deepen the tree, so they must be thinner to win. */
        const double cost = density_at(counts, edge) * (1 + offset_penalty * offset * offset);
        at_median = 2 * below <= count ? cost : at_median;
        best = cost < least ? below : best;
        least = ik_lesser(least, cost);
    }
    return least < clearly_thinner * at_median ? best : count / 2;
}
