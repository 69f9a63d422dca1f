/* Products that skip or store entries. An iteration would hide their faults by correcting them. */
#include "check.h"
#include "ridge_fits.h"
#include "tree/stored.h"

/* The largest error of an entry of K that a product shows, on every fifth column. */
static double entry_error(ik_run *run, const regression *r, const ik_stored *stored, bool reads,
                          int64_t first, int64_t columns) {
    const invaskit_tree *tree = stored->exact->tree;
    const ik_mat x = ik_scratch_zero_mat(run, r->n, columns);
    const ik_mat y = ik_scratch_mat(run, r->n, columns);
    for (int64_t j = 0; j < columns; j++)
        *ik_at(x, first + 5 * j, j) = 1e100;
    CHECK(reads ? ik_stored_multiply(run, stored, x, y)
                : ik_exact_multiply(run, stored->exact, stored->negligible, x, y));
    double largest = 0;
    for (int64_t j = 0; j < columns; j++)
        for (int64_t i = 0; i < r->n; i++) {
            const double entry = r->k[tree->origins[i] + r->n * tree->origins[first + 5 * j]];
            const double error = fabs(*ik_at(y, i, j) / 1e100 - entry);
            largest = error > largest || isnan(error) ? error : largest;
        }
    return largest / stored->exact->scale;
}

static void check_products(const regression *r, const solver *s, double negligible) {
    ik_call call;
    ik_run *run = ik_run_begin(&call, s->tree->context);
    ik_exact exact;
    ik_stored stored = {0};
    const bool made = ik_exact_create(run, s->tree, s->kernel, &exact) &&
                      ik_stored_create(run, &exact, negligible, &stored);
    CHECK(made);
    if (made) {
        const double skipped = entry_error(run, r, &stored, false, 0, r->n / 5);
        CHECK_BETWEEN(skipped, negligible / 1e3, negligible + 1e-13);
        CHECK_AT_MOST(entry_error(run, r, &stored, true, 0, r->n / 5), negligible + 1e-7);
        CHECK_AT_MOST(entry_error(run, r, &stored, true, r->n / 2, 2), negligible + 1e-7);
        const ik_census census = ik_take_census(run, &exact, negligible);
        CHECK_BETWEEN(census.kept, (double)r->n, census.evaluated);
    }
    ik_stored_clear(&stored);
    ik_exact_clear(&exact);
    CHECK_OK(ik_run_end(run));
}

TEST(no_entry_is_off_by_more_than_the_threshold) {
    const char *const kernels[] = {
        "gaussian variance=1e60 lengthscale=0.06", "varying gaussian lengthscale=0.05",
        "gaussian lengthscale=0.03,0.1,0.05 + matern lengthscale=0.02,0.01,0.03"};
    for (int i = 0; i < COUNT_OF(kernels); i++) {
        describe_case("%s", kernels[i]);
        regression r = regression_open(kernels[i], POINTS_UNIFORM, 1800, 3, 1, 0);
        solver s = solver_open(NULL, &r.spec, r.n, r.d, r.points,
                               i == 0 ? "leaf_size=300 neighbors=0" : "leaf_size=40 neighbors=0");
        check_products(&r, &s, 1e-3);
        check_products(&r, &s, 1e-20);
        solver_close(&s);
        regression_close(&r);
    }
}
