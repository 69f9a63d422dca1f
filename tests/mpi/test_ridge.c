/* The iterations and the one-call fit over MPI, against the exact matrix. */
#include "check.h"
#include "mpi_rows.h"
#include "ridge_fits.h"

static double *whole_rows(share mine, int64_t columns, double *own) {
    return until_test_ends(new_whole_rows(mine, columns, until_test_ends(own)));
}

static void check_iteration(const regression *r, const solver *s, const invaskit_factors *factors,
                            share mine) {
    double *x = new_doubles(mine.count * r->nrhs);
    int64_t steps[2];
    double residuals[2];
    double measured[2];
    CHECK_OK(invaskit_iterate(s->matrix, 1, &r->lambda, factors, 1e-7, NULL, r->nrhs,
                              r->b + mine.first, r->n, x, mine.count, steps, residuals));
    CHECK_OK(invaskit_residual(s->matrix, 1, &r->lambda, NULL, r->nrhs, r->b + mine.first, r->n, x,
                               mine.count, measured));
    x = whole_rows(mine, r->nrhs, x);
    CHECK_AT_MOST(largest_residual(r, x), 1e-7);
    CHECK_NEAR(residuals[1], column_residual(r, x, 1), 1e-12);
    CHECK_NEAR(measured[1], residuals[1], 1e-12);
    CHECK(same_on_all(mine.comm, (double)steps[0]) && steps[0] <= 10);
}

TEST(iterations_with_a_preconditioner_of_either_form_on_another_tree) {
    regression r = regression_open("matern lengthscale=0.2", POINTS_UNIFORM, 400, 2, 2, 0.1);
    invaskit_context *context = make_mpi_context(MPI_COMM_WORLD, "");
    for (int trial = 0; trial < SHARE_KINDS; trial++) {
        share mine = share_of(MPI_COMM_WORLD, trial, r.n);
        const double *own = r.points + mine.first * r.d;
        char settings[64];
        describe_case("%s shares", share_name(trial));
        solver s = solver_open(context, &r.spec, mine.count, r.d, own, "leaf_size=40 max_rank=4");
        solver_compress(&s, "");
        format_text(settings, sizeof settings, "leaf_size=16 seed=3 tolerance=1e-3 form=%s",
                    forms[trial % form_count]);
        solver other = solver_open(context, &r.spec, mine.count, r.d, own, settings);
        MUST(solver_factor(&other, 1, &r.lambda));
        check_iteration(&r, &s, other.factors, mine);
        double error = NAN;
        CHECK_OK(invaskit_matvec_error(other.matrix, NULL, &error));
        CHECK(CHECK_BETWEEN(error, 1e-7, 1e-3) && same_on_all(mine.comm, error));
        CHECK_OK(invaskit_inverse_error(other.factors, NULL, &error));
        CHECK_BETWEEN(error, 1e-17, 1e-10);
        solver_close(&other);
        solver_close(&s);
    }
    invaskit_context_destroy(context);
    regression_close(&r);
}

static void check_model(const regression *r, const invaskit_ridge *ridge, share mine) {
    double *weights = whole_rows(mine, r->nrhs, new_ridge_weights(ridge));
    double *y = new_doubles(mine.count * r->nrhs);
    CHECK_AT_MOST(largest_residual(r, weights), 1e-5);
    CHECK_NEAR(ridge_result(ridge, "residual"), largest_residual(r, weights), 1e-11);
    CHECK(same_on_all(mine.comm, ridge_result(ridge, "iterations")));
    CHECK_EQUAL(ridge_result(ridge, "n"), mine.count);
    CHECK_OK(invaskit_ridge_predict(ridge, mine.count, r->points + mine.first * r->d, r->d, 1, y,
                                    mine.count));
    double *wanted = until_test_ends(new_product(r->n, r->n, r->k, r->nrhs, weights));
    CHECK_AT_MOST(relative_error(r->n * r->nrhs, whole_rows(mine, r->nrhs, y), wanted), 1e-11);
}

TEST(the_fit_the_refit_and_the_prediction) {
    const char *const kernels[] = {"matern lengthscale=0.2", "varying gaussian lengthscale=0.2",
                                   "gaussian lengthscale=0.05"};
    invaskit_context *context = make_mpi_context(MPI_COMM_WORLD, "");
    for (int trial = 0; trial < SHARE_KINDS; trial++) {
        regression r =
            regression_open(kernels[trial], trial < 2 ? POINTS_UNIFORM : POINTS_CLUSTERED, 500,
                            2 + 3 * trial, 2, 1);
        share mine = share_of(MPI_COMM_WORLD, trial, r.n);
        describe_case("%s shares, %s", share_name(trial), kernels[trial]);
        invaskit_ridge *ridge = NULL;
        invaskit_ridge *refitted = NULL;
        CHECK_OK(MUST(fit_rows(context, &r, mine.first, mine.count, 1e-5, "leaf_size=24", &ridge)));
        check_model(&r, ridge, mine);
        r.lambda = 3;
        CHECK_OK(MUST(invaskit_ridge_refit(ridge, r.lambda, 1e-5, NULL, &refitted)));
        check_model(&r, refitted, mine);
        invaskit_ridge_destroy(ridge);
        invaskit_ridge_destroy(refitted);
        regression_close(&r);
    }
    invaskit_context_destroy(context);
}

/* Points on a line in rising order, so that no rank has all the classes. */
TEST(classes_are_gathered_from_all_ranks_and_arguments_must_agree) {
    enum { N = 90 };
    double points[N];
    int64_t labels[N];
    int64_t found[N];
    for (int i = 0; i < N; i++) {
        points[i] = i;
        labels[i] = 5 - 7 * (i / 30);
    }
    share mine = share_of(MPI_COMM_WORLD, SHARES_EMPTY, N);
    kernel_spec spec = parse_kernel("gaussian");
    invaskit_kernel *kernel = make_kernel(&spec);
    invaskit_context *context = make_mpi_context(MPI_COMM_WORLD, "");
    invaskit_ridge *ridge = NULL;
    invaskit_ridge *refitted = NULL;
    MUST(invaskit_ridge_fit_classes(context, mine.count, 1, points + mine.first, 1, 1,
                                    labels + mine.first, kernel, 0.01, 1e-6, NULL, &ridge));
    CHECK_OK(invaskit_ridge_classes(ridge, found));
    CHECK(found[0] == -9 && found[1] == -2 && found[2] == 5);
    CHECK_OK(invaskit_ridge_classify(ridge, N, points, 1, 1, found));
    CHECK(memcmp(found, labels, sizeof labels) == 0);
    if (size_of(mine.comm) > 1)
        CHECK_MESSAGE(invaskit_ridge_refit(ridge, rank_in(mine.comm), 1e-3, NULL, &refitted),
                      INVASKIT_ERROR_ARGUMENT, "lambda differs");
    CHECK_MESSAGE(invaskit_ridge_refit(ridge, 1, rank_in(mine.comm), NULL, &refitted),
                  INVASKIT_ERROR_ARGUMENT, "residual is 0");
    invaskit_ridge_destroy(ridge);
    invaskit_kernel_destroy(kernel);
    invaskit_context_destroy(context);
}
