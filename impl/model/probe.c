/* The check on every factorization: a few solves, measured against exact rows of K. */
#include <math.h>

#include "base/random.h"
#include "model/solver.h"
#include "parallel/comm.h"
#include "tree/neighbors.h"

/* The probe meets at least PROBE_ROWS rows, and more while that stays within PROBE_ENTRIES. */
enum { PROBE_ROWS = 256, PROBE_ENTRIES = 1 << 24, LONE_SHARE = 8 };

/* If one direction holds all the error, a single vector misses it fivefold one time in six; 4 do so
 * one time in 300. A small problem can afford more. */
enum { PROBE_VECTORS = 4, SMALL_PROBE_VECTORS = 16, SMALL_PROBLEM = 2048 };

/* Rows of points so isolated are unlike the others, and too few for a random sample to meet. */
static const double lone_isolation = 4;

typedef struct {
    const invaskit_factors *factors;
    ik_mat b, x;
} probe;

/* The mean over the vectors. */
static double squared_residual(const probe *p, int64_t row, ik_mat products) {
    double sum = 0;
    for (int64_t j = 0; j < products.cols; j++) {
        const double residual = *ik_at(products, 0, j) +
                                p->factors->lambda[row] * *ik_at(p->x, row, j) -
                                *ik_at(p->b, row, j);
        sum += residual * residual;
    }
    return sum / (double)products.cols;
}

/* The rows of this rank's points that the probe meets. The first `lone` stand only for themselves.
 */
typedef struct {
    int64_t *rows;
    int64_t count, lone;
} row_choice;

static row_choice choose_rows(ik_run *run, const invaskit_tree *tree, uint64_t stream) {
    const int64_t wanted = ik_max(PROBE_ROWS, PROBE_ENTRIES / tree->total_n);
    const int64_t count = ik_min(tree->n, ik_ceil_div(wanted, ik_ranks(run)));
    row_choice choice = {ik_scratch(run, count, sizeof(int64_t)), count, 0};
    ik_keyed *lone = ik_scratch(run, tree->n, sizeof *lone);
    const double *isolation = ik_isolation(run, tree);
    if (!isolation)
        return (row_choice){0};
    int64_t found = 0;
    for (int64_t i = 0; count < tree->n && i < tree->n; i++)
        if (isolation[i] > lone_isolation)
            lone[found++] = (ik_keyed){-isolation[i], i};
    choice.lone = ik_min(found, count / LONE_SHARE);
    ik_select(lone, found, choice.lone);
    for (int64_t i = 0; i < count; i++)
        choice.rows[i] = i < choice.lone
                             ? lone[i].index
                             : ik_stratified(stream, i - choice.lone, count - choice.lone, tree->n);
    return choice;
}

/* An estimate of the squared residual over this rank's rows. */
static double sum_rows(ik_run *run, const probe *p, row_choice choice) {
    const invaskit_tree *tree = p->factors->matrix->tree;
    const ik_mat targets = ik_scratch_mat(run, tree->frame.d, choice.count);
    const ik_mat products = ik_scratch_mat(run, choice.count, p->x.cols);
    bool *counted = ik_scratch_zero(run, tree->n, sizeof *counted);
    for (int64_t i = 0; counted && i < choice.count; i++)
        ik_mat_copy(ik_mat_of(tree->points.at[choice.rows[i]], targets.rows, 1),
                    ik_cols(targets, i, 1));
    if (!counted ||
        !ik_exact_at(run, &p->factors->matrix->exact, IK_NEGLIGIBLE, targets, p->x, products))
        return NAN;
    double sum = 0;
    for (int64_t i = 0; i < choice.count; i++) {
        const int64_t row = choice.rows[i];
        const double weight =
            i < choice.lone ? 1 : (double)tree->n / (double)(choice.count - choice.lone);
        sum += counted[row] ? 0 : weight * squared_residual(p, row, ik_rows(products, i, 1));
        counted[row] = true;
    }
    return sum;
}

/* A probe of random signs is rough, which makes its solution and so its residual large. */
static double probe_residual(ik_run *run, const invaskit_factors *factors, int64_t seed) {
    const invaskit_matrix *matrix = factors->matrix;
    const invaskit_tree *tree = matrix->tree;
    const uint64_t stream = ik_stream(seed, "probe");
    const int64_t count = tree->total_n <= SMALL_PROBLEM ? SMALL_PROBE_VECTORS : PROBE_VECTORS;
    const probe p = {factors, ik_scratch_mat(run, tree->n, count),
                     ik_scratch_mat(run, tree->n, count)};
    for (int64_t i = 0; p.x.data && i < tree->n; i++) {
        const uint64_t signs = ik_random(stream, tree->origins[i]);
        for (int64_t j = 0; j < count; j++)
            *ik_at(p.b, i, j) = *ik_at(p.x, i, j) = (double)(signs >> j & 1) * 2 - 1;
    }
    if (!p.x.data || !matrix->form->solve(run, factors, p.x))
        return NAN;
    const row_choice choice = choose_rows(run, tree, ik_random(stream, -1 - ik_rank(run)));
    const double sum = ik_sum_over_ranks(run, sum_rows(run, &p, choice));
    return isnan(sum) ? INFINITY : sqrt(sum / (double)tree->total_n);
}

static void warn_inaccurate(ik_run *run, const invaskit_matrix *matrix, double residual,
                            double limit) {
    const double capped = ik_report_value(&matrix->report, "capped_nodes");
    const double tolerance = ik_report_value(&matrix->report, "tolerance");
    const double advised = ik_lesser(tolerance * limit / residual / 3, tolerance / 10);
    const char *const start = "a probe's residual against the exact matrix is";
    const char *const other =
        "raise lambda, or use the factors as a preconditioner in invaskit_iterate";
    if (capped > 0)
        ik_warn(run, INVASKIT_WARNING_INACCURATE,
                "%s %.2g, above residual_limit %.2g: %.0f node(s) hit the rank cap of %.0f; raise "
                "max_rank, %s",
                start, residual, limit, capped, ik_report_value(&matrix->report, "max_rank"),
                other);
    else if (advised >= 1e-16)
        ik_warn(run, INVASKIT_WARNING_INACCURATE,
                "%s %.2g, above residual_limit %.2g; lower tolerance from %.2g to about %.1g, %s",
                start, residual, limit, tolerance, advised, other);
    else
        ik_warn(run, INVASKIT_WARNING_INACCURATE,
                "%s %.2g, above residual_limit %.2g, and no tolerance can reach that in double "
                "precision; raise lambda or residual_limit",
                start, residual, limit);
}

bool ik_factors_probe(ik_run *run, invaskit_factors *factors, const invaskit_options *options) {
    const double start = ik_seconds();
    const ik_mark mark = ik_scratch_mark(run);
    ik_phase(run, "probe", PROBE_ROWS);
    const double residual = probe_residual(run, factors, ik_option_int(options, IK_OPT_SEED));
    const double limit = ik_option_real(options, IK_OPT_RESIDUAL_LIMIT);
    ik_scratch_rewind(run, mark);
    ik_report_set(&factors->report, "residual_estimate", residual);
    ik_report_set(&factors->report, "probe_seconds", ik_seconds() - start);
    if (ik_ok(run) && !(residual <= limit))
        warn_inaccurate(run, factors->matrix, residual, limit);
    return ik_ok(run);
}
