/* The solver over MPI against dense LAPACK, however the points are shared out. */
#include "check.h"
#include "mpi_rows.h"

typedef struct {
    kernel_spec spec;
    int64_t n, d;
    const double *points;
    const char *settings;
    double tolerance;
    bool unequal_lambda;
} problem;

static void check_agreement(const solver *s, share mine) {
    CHECK(same_on_all(mine.comm, solver_logdet(s)));
    CHECK(same_on_all(mine.comm, factors_result(s->factors, "residual_estimate")));
    CHECK(same_on_all(mine.comm, matrix_result(s->matrix, "max_rank")));
    CHECK_EQUAL(tree_result(s->tree, "n"), mine.count);
    CHECK_EQUAL(factors_result(s->factors, "n"), mine.count);
    CHECK_EQUAL(factors_result(s->factors, "total_n"), mine.total);
}

/* Returns the largest rank. */
static double check_problem(problem p) {
    double *lambda = until_test_ends(new_uniforms(p.n, 0.05, 1, 1));
    truth exact = truth_of_kernel(&p.spec, p.n, p.d, p.points, p.unequal_lambda ? p.n : 1, lambda);
    invaskit_context *context = make_mpi_context(MPI_COMM_WORLD, p.settings);
    double rank = 0;
    for (int trial = 0; trial < SHARE_KINDS * form_count; trial++) {
        share mine = share_of(MPI_COMM_WORLD, trial % SHARE_KINDS, p.n);
        char settings[160];
        format_text(settings, sizeof settings, "%s form=%s tolerance=%g", p.settings,
                    forms[trial / SHARE_KINDS], p.tolerance);
        describe_case("%s shares, n=%d d=%d %s", share_name(trial % SHARE_KINDS), (int)p.n,
                      (int)p.d, settings);
        const double *own = mine.count ? p.points + mine.first * p.d : NULL;
        solver s = solver_open(context, &p.spec, mine.count, p.d, own, settings);
        CHECK_OK(MUST(p.unequal_lambda ? solver_factor(&s, mine.count, lambda + mine.first)
                                       : solver_factor(&s, 1, lambda)));
        CHECK_ERRORS(errors_of_share(&exact, &s, mine), &exact, p.tolerance);
        check_agreement(&s, mine);
        rank = fmax(rank, matrix_result(s.matrix, "max_rank"));
        solver_close(&s);
    }
    invaskit_context_destroy(context);
    truth_free(&exact);
    return rank;
}

static problem problem_of(const char *kernel, point_layout layout, int64_t n, int64_t d,
                          const char *settings, double tolerance) {
    return (problem){parse_kernel("%s", kernel),
                     n,
                     d,
                     until_test_ends(new_points(layout, n, d, 7)),
                     settings,
                     tolerance,
                     false};
}

TEST(the_plane_at_a_loose_and_a_tight_tolerance) {
    problem p = problem_of("matern smoothness=2.5", POINTS_UNIFORM, 900, 2, "leaf_size=24", 1e-4);
    CHECK_AT_MOST(check_problem(p), 100);
    p = problem_of("gaussian lengthscale=0.5", POINTS_UNIFORM, 700, 2, "leaf_size=24", 1e-11);
    CHECK_AT_MOST(check_problem(p), 150);
}

TEST(clusters_with_one_lambda_a_point_on_two_threads) {
    problem p = problem_of("matern", POINTS_CLUSTERED, 601, 3, "leaf_size=20 threads=2", 1e-7);
    p.unequal_lambda = true;
    check_problem(p);
}

TEST(high_dimension_and_the_sphere) {
    CHECK_AT_MOST(check_problem(problem_of("gaussian lengthscale=0.5", POINTS_EMBEDDED, 500, 54,
                                           "leaf_size=20", 1e-7)),
                  120);
    problem p = problem_of("matern lengthscale=3", POINTS_UNIFORM, 400, 2, "leaf_size=20", 1e-6);
    p.points = until_test_ends(new_sphere_points(p.n, 2, 3));
    p.spec.sphere_radius = 1;
    check_problem(p);
}

TEST(repeated_gridded_offset_and_equal_points) {
    const point_layout layouts[] = {POINTS_REPEATED, POINTS_GRIDDED, POINTS_OFFSET};
    for (int i = 0; i < COUNT_OF(layouts); i++)
        check_problem(problem_of("exponential", layouts[i], 200, 2, "leaf_size=8", 1e-9));
    problem p = problem_of("exponential", POINTS_UNIFORM, 100, 2, "leaf_size=4", 1e-9);
    p.points = until_test_ends(new_filled(200, 3));
    CHECK_EQUAL(check_problem(p), 1);
}

TEST(rank_0_and_fewer_points_than_ranks_or_than_a_leaf) {
    CHECK_EQUAL(check_problem(problem_of("gaussian lengthscale=1e-9", POINTS_UNIFORM, 100, 1,
                                         "leaf_size=4", 1e-8)),
                0);
    const int64_t sizes[] = {1, 2, 5, 40};
    for (int i = 0; i < COUNT_OF(sizes); i++) {
        problem p = problem_of("matern", POINTS_UNIFORM, sizes[i], 2, "", 1e-10);
        p.unequal_lambda = i % 2;
        check_problem(p);
    }
}

TEST(exact_sums_at_the_data_and_at_each_ranks_own_new_points) {
    enum { N = 400, M = 90, D = 3 };
    kernel_spec spec = parse_kernel("matern smoothness=0.8 lengthscale=0.2");
    double *points = until_test_ends(new_points(POINTS_UNIFORM, N + M, D, 2));
    double *w = until_test_ends(new_normals(2L * N, 3));
    double *y = until_test_ends(new_doubles(2L * N));
    invaskit_context *context = make_mpi_context(MPI_COMM_WORLD, "");
    for (share_kind kind = 0; kind < SHARE_KINDS; kind++) {
        describe_case("%s shares", share_name(kind));
        share mine = share_of(MPI_COMM_WORLD, kind, N);
        share new = share_of(MPI_COMM_WORLD, (kind + 1) % SHARE_KINDS, M);
        const double *own = points + mine.first * D;
        const double *targets = points + (N + new.first) * D;
        int64_t n = mine.count;
        int64_t m = new.count;
        double *x = until_test_ends(new_own_rows(mine, 2, w));
        solver s = solver_open(context, &spec, n, D, own, "leaf_size=16");
        CHECK_OK(invaskit_exact_matvec(s.tree, s.kernel, 2, x, n, y, n));
        double *exact = until_test_ends(new_kernel_sums(&spec, D, n, own, N, points, 2, w));
        CHECK_AT_MOST(relative_error(2 * n, y, exact), 1e-11);
        CHECK_OK(invaskit_exact_predict(s.tree, s.kernel, m, targets, D, 1, 2, x, n, y, m));
        exact = until_test_ends(new_kernel_sums(&spec, D, m, targets, N, points, 2, w));
        CHECK_AT_MOST(relative_error(2 * m, y, exact), 1e-11);
        solver_close(&s);
    }
    invaskit_context_destroy(context);
}

TEST(a_rank_cap_keeps_the_matrix_definite_and_warns_every_rank) {
    enum { N = 300, D = 8 };
    kernel_spec spec = parse_kernel("gaussian lengthscale=1.5");
    double *points = until_test_ends(new_uniforms((int64_t)N * D, -1.7, 1.7, 3));
    double lambda = 0.01;
    truth exact = truth_of_kernel(&spec, N, D, points, 1, &lambda);
    share mine = share_of(MPI_COMM_WORLD, SHARES_UNEVEN, N);
    invaskit_context *context = make_mpi_context(MPI_COMM_WORLD, "");
    solver s = solver_open(context, &spec, mine.count, D, points + mine.first * D,
                           "leaf_size=16 max_rank=20 form=symmetric");
    CHECK_MESSAGE(MUST(solver_factor(&s, 1, &lambda)), INVASKIT_WARNING_INACCURATE, "max_rank");
    double residual = errors_of_share(&exact, &s, mine).residual;
    CHECK_BETWEEN(factors_result(s.factors, "residual_estimate"), residual / 3, residual * 3);
    double *identity = until_test_ends(new_own_rows(mine, N, until_test_ends(new_identity(N))));
    double *rows = until_test_ends(solver_solve(&s, N, identity));
    CHECK(smallest_eigenvalue(N, until_test_ends(new_whole_rows(mine, N, rows))) > 0);
    solver_close(&s);
    invaskit_context_destroy(context);
    truth_free(&exact);
}

TEST(at_a_fixed_rank_traffic_does_not_grow_with_n_and_memory_is_divided) {
    kernel_spec spec = parse_kernel("matern");
    invaskit_context *context = make_mpi_context(MPI_COMM_WORLD, "");
    int ranks = size_of(MPI_COMM_WORLD);
    for (int f = 0; f < form_count; f++) {
        traffic counts[2][2];
        describe_case("%s", forms[f]);
        for (int large = 0; large < 2; large++) {
            int64_t n = share_of(MPI_COMM_WORLD, SHARES_UNEVEN, large ? 8000 : 2000).count;
            double *points =
                until_test_ends(new_points(POINTS_UNIFORM, n, 2, rank_in(MPI_COMM_WORLD)));
            solver s = solver_open(context, &spec, n, 2, points, "leaf_size=32 fixed_rank=16");
            MUST(invaskit_options_set_string(s.options, "form", forms[f]));
            solver_compress(&s, "");
            count_traffic(MPI_COMM_WORLD, context, &s, 0.1, &counts[0][large], &counts[1][large]);
            double bytes = factors_result(s.factors, "bytes");
            CHECK_AT_MOST(bytes, 1.5 * sum_over(MPI_COMM_WORLD, bytes) / ranks);
            solver_close(&s);
        }
        for (int call = 0; call < 2; call++) {
            CHECK_BETWEEN(counts[call][1].messages, ranks - 1, 1.05 * counts[call][0].messages);
            CHECK_BETWEEN(counts[call][1].bytes, ranks - 1, 1.05 * counts[call][0].bytes);
        }
    }
    invaskit_context_destroy(context);
}
