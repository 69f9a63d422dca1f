/* Each way in which a symmetric node's block is put together, against dense LAPACK. */
#include "check.h"
#include "symmetric/assemble.h"
#include "truth.h"

enum { N = 600 };
static const double tolerance = 1e-8;

static void check_factors(solver *s, const kernel_spec *spec, const double *points) {
    const double *lambda = until_test_ends(new_uniforms(N, 0.01, 1, 2));
    truth exact = truth_of_kernel(spec, N, 2, points, N, lambda);
    CHECK_OK(MUST(solver_factor(s, N, lambda)));
    CHECK_ERRORS(errors_of_solver(&exact, s), &exact, tolerance);
    truth_free(&exact);
}

static solver compressed(const kernel_spec *spec, const double *points) {
    char settings[64];
    solver s = solver_open(NULL, spec, N, 2, points, "leaf_size=16");
    solver_compress(&s, format_text(settings, sizeof settings, "tolerance=%g", tolerance));
    return s;
}

TEST(subtrees_that_do_not_compress_are_evaluated_at_their_top) {
    const kernel_spec spec = parse_kernel("gaussian lengthscale=0.3");
    const double *points = until_test_ends(new_points(POINTS_UNIFORM, N, 2, 1));
    solver s = compressed(&spec, points);
    int64_t parents[2] = {0};
    for (int64_t i = 0; i < s.matrix->tree->node_count; i++)
        parents[ik_assembles_directly(s.matrix, i)] += !ik_is_leaf(&s.matrix->tree->nodes[i]);
    CHECK_AT_LEAST((double)parents[false], 3);
    CHECK_AT_LEAST((double)parents[true], 3);
    check_factors(&s, &spec, points);
    solver_close(&s);
}

static void reverse_rest(ik_skeleton *skeleton) {
    const ik_mat weights = ik_weights(skeleton);
    for (int64_t i = skeleton->rank, j = skeleton->size - 1; i < j; i++, j--) {
        const int32_t candidate = skeleton->order[i];
        const double *point = skeleton->points[i];
        skeleton->order[i] = skeleton->order[j];
        skeleton->points[i] = skeleton->points[j];
        skeleton->order[j] = candidate;
        skeleton->points[j] = point;
        for (int64_t row = 0; row < weights.rows; row++) {
            const double weight = *ik_at(weights, row, i - skeleton->rank);
            *ik_at(weights, row, i - skeleton->rank) = *ik_at(weights, row, j - skeleton->rank);
            *ik_at(weights, row, j - skeleton->rank) = weight;
        }
    }
}

/* A saved file may hold any order. */
TEST(skeletons_need_not_be_sorted) {
    const kernel_spec spec = parse_kernel("matern smoothness=2.5");
    const double *points = until_test_ends(new_points(POINTS_UNIFORM, N, 2, 1));
    solver s = compressed(&spec, points);
    for (int64_t i = 0; i < s.matrix->tree->node_count; i++)
        reverse_rest(&s.matrix->skeletons[i]);
    check_factors(&s, &spec, points);
    solver_close(&s);
}
