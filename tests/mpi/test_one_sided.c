/* The treecode and kernels that are not symmetric, over MPI. */
#include "check.h"
#include "mpi_rows.h"

enum { D = 2, NEIGHBORS = 5 };

static solver open_share(share mine, const kernel_spec *spec, const double *points,
                         const char *settings) {
    invaskit_context *context = make_mpi_context(mine.comm, "threads=1");
    solver s = solver_open(context, spec, mine.count, D, points + mine.first * D, settings);
    invaskit_context_destroy(context);
    solver_compress(&s, "form=one-sided");
    return s;
}

/* The treecode's whole matrix: at the points, or at the same points as new ones, shared out in
 * another way. */
static double *new_treecode_matrix(const solver *s, share mine, int corrected,
                                   const double *targets) {
    const int64_t n = mine.total;
    const share asked = targets ? share_of(mine.comm, SHARES_UNEVEN, n) : mine;
    const double *x = until_test_ends(new_own_rows(mine, n, until_test_ends(new_identity(n))));
    double *y = until_test_ends(new_doubles(asked.count * n));
    if (targets)
        MUST(invaskit_treecode_predict(s->matrix, corrected, asked.count, targets + asked.first * D,
                                       D, 1, n, x, mine.count, y, asked.count));
    else
        MUST(invaskit_treecode_matvec(s->matrix, corrected, n, x, mine.count, y, mine.count));
    return until_test_ends(new_whole_rows(asked, n, y));
}

/* Over each point's nearest neighbours, which have the largest entries of its row. */
static double largest_neighbor_error(int64_t n, const double *k, const double *approximate) {
    double largest = 0;
    for (int64_t i = 0; i < n; i++)
        for (int64_t j = 0; j < n; j++) {
            int nearer = 0;
            for (int64_t other = 0; other < n && nearer <= NEIGHBORS; other++)
                nearer += k[other + i * n] > k[j + i * n];
            if (nearer <= NEIGHBORS)
                largest = fmax(largest, fabs(approximate[i + j * n] - k[i + j * n]));
        }
    return largest;
}

TEST(every_pair_is_met_once_and_neighbours_exactly) {
    const kernel_spec spec = parse_kernel("matern");
    const int64_t sizes[] = {3, 210, 210};
    for (int kind = 0; kind < SHARE_KINDS; kind++) {
        const int64_t n = sizes[kind];
        const share mine = share_of(MPI_COMM_WORLD, (share_kind)kind, n);
        const double *points = until_test_ends(new_points(POINTS_UNIFORM, n, D, 4));
        const double *k = until_test_ends(new_kernel_matrix(&spec, n, D, points));
        solver fine = open_share(mine, &spec, points, "leaf_size=8 neighbors=5 tolerance=1e-7");
        solver rough = open_share(mine, &spec, points, "leaf_size=8 neighbors=5 max_rank=2");
        for (int corrected = 0; corrected < 2; corrected++) {
            describe_case("%s shares, corrected %d", share_name((share_kind)kind), corrected);
            const double *close = new_treecode_matrix(&fine, mine, corrected, NULL);
            const double *coarse = new_treecode_matrix(&rough, mine, corrected, NULL);
            const double *predicted = new_treecode_matrix(&rough, mine, corrected, points);
            CHECK_AT_MOST(largest_difference(n * n, close, k), 1e-6);
            CHECK_AT_MOST(largest_difference(n * n, predicted, coarse), 1e-13);
            if (corrected)
                CHECK_AT_MOST(largest_neighbor_error(n, k, coarse), 1e-14);
            else if (n > 3)
                CHECK_AT_LEAST(largest_neighbor_error(n, k, coarse), 1e-3);
        }
        solver_close(&fine);
        solver_close(&rough);
    }
}

TEST(variable_bandwidths_agree_with_dense_lu) {
    enum { N = 500 };
    const double lambda = 0.1;
    const double *points = until_test_ends(new_points(POINTS_UNIFORM, N, D, 1));
    kernel_spec spec = parse_kernel("gaussian lengthscale=0.6");
    spec.terms[0].bandwidth_count = N;
    spec.terms[0].bandwidths = until_test_ends(new_uniforms(N, 0.7, 1.4, 2));
    truth exact = truth_of_kernel(&spec, N, D, points, 1, &lambda);
    for (int kind = 0; kind < SHARE_KINDS; kind++) {
        describe_case("%s shares", share_name((share_kind)kind));
        const share mine = share_of(MPI_COMM_WORLD, (share_kind)kind, N);
        kernel_spec own = spec;
        own.terms[0].bandwidth_count = mine.count;
        own.terms[0].bandwidths += mine.first;
        solver s = open_share(mine, &own, points, "leaf_size=20 tolerance=1e-10");
        CHECK_OK(solver_factor(&s, 1, &lambda));
        CHECK_ERRORS(errors_of_share(&exact, &s, mine), &exact, 1e-10);
        solver_close(&s);
    }
    truth_free(&exact);
}

TEST(the_rule_must_be_the_same_on_all_ranks) {
    const kernel_spec spec = parse_kernel("matern");
    const share mine = share_of(MPI_COMM_WORLD, SHARES_EVEN, 40);
    double *points = until_test_ends(new_points(POINTS_UNIFORM, mine.total, D, 4));
    solver s = open_share(mine, &spec, points, "leaf_size=8");
    CHECK_STATUS(invaskit_treecode_matvec(s.matrix, rank_in(mine.comm), 1, points, mine.count,
                                          points, mine.count),
                 size_of(mine.comm) > 1 ? INVASKIT_ERROR_ARGUMENT : INVASKIT_SUCCESS);
    solver_close(&s);
}
