/* The square root, kriging and simulation over MPI, however data and targets are shared out. */
#include "check.h"
#include "kriged.h"
#include "mpi_rows.h"

typedef struct {
    invaskit_gp *gp;
    share rows, targets;
} model;

/* The targets are shared out in another way than the data. */
static model open_model(const kriged *k, int kind) {
    invaskit_context *context = make_mpi_context(MPI_COMM_WORLD, "threads=1");
    model m = {NULL, share_of(MPI_COMM_WORLD, kind, k->n),
               share_of(MPI_COMM_WORLD, (kind + 1) % SHARE_KINDS, k->m)};
    describe_case("%s shares of the data", share_name(kind));
    m.gp = kriged_model(k, context, m.rows.first, m.rows.count, "leaf_size=24");
    invaskit_context_destroy(context);
    return m;
}

static double *checked_mean(const kriged *k, const model *m) {
    const share t = m->targets;
    double *mean = until_test_ends(new_doubles(t.count));
    double *variance = until_test_ends(new_doubles(t.count));
    CHECK_OK(kriged_predict(k, m->gp, t.first, t.count, mean, variance));
    CHECK_AT_MOST(kriged_variance_error(k, t.first, t.count, variance), 1e-3);
    CHECK_AT_MOST(kriged_mean_error(k, t.first, t.count, mean), 1e-2);
    return until_test_ends(new_whole_rows(t, 1, mean));
}

TEST(means_and_variances) {
    const int64_t sizes[] = {600, 3};
    for (int i = 0; i < COUNT_OF(sizes); i++) {
        kriged k = kriged_with_gap("matern smoothness=2.5 lengthscale=0.3", 2, 2, sizes[i], 400,
                                   0.01, 0.1);
        for (int kind = 0; kind < SHARE_KINDS; kind++) {
            model m = open_model(&k, kind);
            checked_mean(&k, &m);
            invaskit_gp_destroy(m.gp);
        }
        kriged_free(&k);
    }
}

TEST(targets_of_several_rounds) {
    const int64_t copies = rank_in(MPI_COMM_WORLD) % 3 == 0 ? 150 : 0;
    kriged k = kriged_with_gap("matern lengthscale=0.3", 2, 0, 60, 50, 0.01, 0.1);
    model m = open_model(&k, SHARES_EVEN);
    double *at = until_test_ends(new_doubles(2 * k.m * copies));
    double *variance = until_test_ends(new_doubles(k.m * copies));
    for (int64_t i = 0; i < 2 * k.m * copies; i++)
        at[i] = k.targets[i % (2 * k.m)];
    CHECK_OK(invaskit_gp_predict(m.gp, k.m * copies, at, 2, 1, NULL, 0, NULL, variance));
    for (int64_t copy = 0; copy < copies; copy++)
        CHECK_AT_MOST(kriged_variance_error(&k, 0, k.m, variance + copy * k.m), 1e-3);
    invaskit_gp_destroy(m.gp);
    kriged_free(&k);
}

TEST(conditional_covariance) {
    kriged k = kriged_with_gap("matern lengthscale=0.1,0.5", 2, 2, 180, 70, 0.01, 0.1);
    const int64_t size = k.n + k.m;
    for (int kind = 0; kind < SHARE_KINDS; kind++) {
        model m = open_model(&k, kind);
        const share t = m.targets;
        double *normals = until_test_ends(new_doubles(size * size));
        double *y = until_test_ends(new_doubles(t.count * size));
        for (int64_t i = 0; i < m.rows.count + t.count; i++)
            normals[i + (m.rows.first + t.first + i) * size] = 1;
        CHECK_OK(kriged_simulate(&k, m.gp, t.first, t.count, 0, size, normals, y));
        const double *mean = checked_mean(&k, &m);
        CHECK_AT_MOST(
            kriged_covariance_error(&k, mean, until_test_ends(new_whole_rows(t, size, y))), 1e-3);
        invaskit_gp_destroy(m.gp);
    }
    kriged_free(&k);
}

TEST(the_root_squares_to_the_matrix_and_inverts) {
    kriged k = kriged_with_gap("matern lengthscale=0.3", 2, 0, 300, 1, 0.05, 0.5);
    double *wanted =
        until_test_ends(new_kernel_sums(&k.spec, 2, k.n, k.points, k.n, k.points, 1, k.y));
    for (int64_t i = 0; i < k.n; i++)
        wanted[i] += k.noise[i] * k.y[i];
    for (int kind = 0; kind < SHARE_KINDS; kind++) {
        model m = open_model(&k, kind);
        const int64_t n = m.rows.count;
        invaskit_factors *factors = NULL;
        MUST(invaskit_gp_factors(m.gp, &factors));
        double *x = until_test_ends(new_own_rows(m.rows, 1, k.y));
        CHECK_OK(invaskit_sqrt_apply(factors, INVASKIT_SQRT_TRANSPOSE, 1, x, n, x, n));
        CHECK_OK(invaskit_sqrt_apply(factors, 0, 1, x, n, x, n));
        CHECK_AT_MOST(relative_error(n, x, wanted + m.rows.first), 1e-4);
        CHECK_OK(invaskit_sqrt_apply(factors, INVASKIT_SQRT_INVERSE, 1, x, n, x, n));
        CHECK_OK(invaskit_sqrt_apply(factors, 3, 1, x, n, x, n));
        CHECK_AT_MOST(relative_error(n, x, k.y + m.rows.first), 1e-10);
        CHECK_OK(invaskit_simulate(factors, 4, 1, x, n));
        CHECK_OK(invaskit_sqrt_apply(factors, INVASKIT_SQRT_INVERSE, 1, x, n, x, n));
        CHECK_NEAR(sum_over(MPI_COMM_WORLD, dot_product(n, x, x)), 300, 4 * sqrt(600));
        invaskit_factors_destroy(factors);
        invaskit_gp_destroy(m.gp);
    }
    kriged_free(&k);
}

TEST(a_fault_on_one_rank_reaches_all) {
    const invaskit_status refused = INVASKIT_ERROR_ARGUMENT;
    const bool last = rank_in(MPI_COMM_WORLD) == size_of(MPI_COMM_WORLD) - 1;
    kriged k = kriged_with_gap("matern", 2, 1, 40, 2, 0.1, 0.1);
    model m = open_model(&k, SHARES_EVEN);
    const double *normals = until_test_ends(new_doubles(k.n + k.m));
    double y[2] = {0};
    if (size_of(MPI_COMM_WORLD) > 1) {
        CHECK_MESSAGE(kriged_simulate(&k, m.gp, 0, 1, last, 1, NULL, y), refused, "seed");
        CHECK_MESSAGE(kriged_simulate(&k, m.gp, 0, 1, 0, 1 + last, NULL, y), refused, "nsim");
        CHECK_MESSAGE(kriged_simulate(&k, m.gp, 0, 1, 0, 1, last ? NULL : normals, y), refused,
                      "normals");
    }
    k.targets[0] = last ? NAN : 0;
    CHECK_MESSAGE(kriged_predict(&k, m.gp, 0, 1, y, y + 1), refused, "point");
    CHECK_MESSAGE(kriged_simulate(&k, m.gp, 0, 1, 0, 1, NULL, y), refused, "point");
    CHECK(all_equal_to(2, y, 0));
    invaskit_gp_destroy(m.gp);
    kriged_free(&k);
}
