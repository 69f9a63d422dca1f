/* The tiled algebra and the interpolative decomposition, against plain loops. */
#include "check.h"
#include "parallel/dense.h"
#include "skeleton/decompose.h"

static const char *const instruction_sets[] = {"portable", "avx2", "avx512"};

static ik_mat random_matrix(int64_t rows, int64_t cols, uint64_t seed) {
    return ik_mat_of(until_test_ends(new_normals(rows * cols, seed)), rows, cols);
}

static ik_mat dominant_matrix(int64_t n) {
    const ik_mat t = random_matrix(n, n, 1);
    for (int64_t i = 0; i < n * n; i++)
        t.data[i] = i % (n + 1) ? t.data[i] / (double)n : 2 + fabs(t.data[i]);
    return t;
}

static double root_mean_square(ik_mat a) {
    return sqrt(ik_dot(ik_mat_size(a), a.data, a.data) / (double)ik_mat_size(a));
}

/* The triangle that `flags` name, after op, with nothing from the other one. */
static double triangle_entry(ik_mat t, int flags, ik_trans trans, int64_t i, int64_t j) {
    const int64_t row = trans == IK_PLAIN ? i : j, col = trans == IK_PLAIN ? j : i;
    if (row == col)
        return flags & IK_UNIT_DIAGONAL ? 1 : *ik_at(t, row, col);
    return (row < col) == !!(flags & IK_UPPER) ? *ik_at(t, row, col) : 0;
}

static double triangular_residual(ik_run *run, int flags, ik_trans trans, int64_t n,
                                  int64_t count) {
    const bool right = flags & IK_FROM_RIGHT;
    const ik_mat t = dominant_matrix(n);
    const ik_mat b = random_matrix(right ? count : n, right ? n : count, 2);
    const ik_mat x = random_matrix(b.rows, b.cols, 2);
    ik_solve_triangular(run, flags, trans, t, x);
    for (int64_t j = 0; j < b.cols; j++)
        for (int64_t k = 0; k < n; k++)
            for (int64_t i = 0; i < b.rows; i++)
                *ik_at(b, i, j) -= right ? *ik_at(x, i, k) * triangle_entry(t, flags, trans, k, j)
                                         : triangle_entry(t, flags, trans, i, k) * *ik_at(x, k, j);
    return root_mean_square(b);
}

static void in_every_instruction_set(void (*check)(ik_run *run, const char *set)) {
    for (int set = 0; set < COUNT_OF(instruction_sets); set++) {
        invaskit_context *context = make_context("");
        if (set + IK_SIMD_PORTABLE <= context->simd) {
            context->simd = set + IK_SIMD_PORTABLE;
            ik_call call;
            ik_run *run = ik_run_begin(&call, context);
            check(run, instruction_sets[set]);
            CHECK_OK(ik_run_end(run));
        }
        invaskit_context_destroy(context);
    }
}

static void check_triangular_solves(ik_run *run, const char *set) {
    const int64_t shapes[][2] = {{1, 1}, {7, 33}, {50, 530}, {205, 37}};
    for (int i = 0; i < 16 * COUNT_OF(shapes); i++) {
        const int64_t *shape = shapes[i / 16];
        describe_case("%s, case %d", set, i);
        CHECK_AT_MOST(triangular_residual(run, i % 8, (ik_trans)(i / 8 % 2), shape[0], shape[1]),
                      1e-14);
    }
}

TEST(every_triangular_solve_in_every_instruction_set) {
    in_every_instruction_set(check_triangular_solves);
}

static double packed_residual(ik_run *run, ik_trans trans, int64_t n, int64_t count) {
    const ik_mat l = dominant_matrix(n), b = random_matrix(n, count, 2);
    const ik_mat x = random_matrix(n, count, 2);
    double *packed = until_test_ends(new_doubles(ik_packed_size(n)));
    ik_pack_lower(l, packed);
    ik_solve_packed(run, trans, packed, x);
    for (int64_t j = 0; j < count; j++)
        for (int64_t k = 0; k < n; k++)
            for (int64_t i = 0; i < n; i++)
                *ik_at(b, i, j) -= triangle_entry(l, 0, trans, i, k) * *ik_at(x, k, j);
    return root_mean_square(b);
}

static void check_packed_solves(ik_run *run, const char *set) {
    const int64_t orders[] = {1, 9, 50};
    for (int i = 0; i < 10 * COUNT_OF(orders); i++) {
        describe_case("%s, case %d", set, i);
        CHECK_AT_MOST(packed_residual(run, (ik_trans)(i % 2), orders[i / 10], 1 + i / 2 % 5),
                      1e-14);
    }
}

TEST(packed_solves_of_few_vectors_in_every_instruction_set) {
    in_every_instruction_set(check_packed_solves);
}

static double op_entry(ik_trans trans, ik_mat a, int64_t i, int64_t j) {
    return trans == IK_PLAIN ? *ik_at(a, i, j) : *ik_at(a, j, i);
}

/* `variant` has a bit for each transposition, for the lower triangle alone, and for beta. Without
 * beta, c starts as NaN. */
static double product_error(ik_run *run, int variant, int64_t rows, int64_t cols, int64_t inner) {
    const ik_trans trans_a = (ik_trans)(variant & 1), trans_b = (ik_trans)(variant >> 1 & 1);
    const bool lower = variant & 4;
    const double beta = variant & 8 ? 0.5 : 0;
    cols = lower ? rows : cols;
    const ik_mat a = random_matrix(trans_a ? inner : rows, trans_a ? rows : inner, 1);
    const ik_mat b = random_matrix(trans_b ? cols : inner, trans_b ? inner : cols, 2);
    const ik_mat c = random_matrix(rows, cols, 3), start = random_matrix(rows, cols, 3);
    for (int64_t i = 0; beta == 0 && i < ik_mat_size(c); i++)
        c.data[i] = NAN;
    (lower ? ik_gemm_lower : ik_gemm)(run, trans_a, trans_b, -2, a, b, beta, c);
    double squares = 0;
    for (int64_t j = 0; j < cols; j++)
        for (int64_t i = lower ? j : 0; i < rows; i++) {
            double error = *ik_at(c, i, j) - beta * *ik_at(start, i, j);
            for (int64_t k = 0; k < inner; k++)
                error += 2 * op_entry(trans_a, a, i, k) * op_entry(trans_b, b, k, j);
            squares += error * error;
        }
    return sqrt(squares / (double)(rows * cols * inner));
}

static void check_products(ik_run *run, const char *set) {
    const int64_t shapes[][3] = {{1, 2, 1}, {19, 1, 21},   {8, 3, 16},    {21, 4, 35},
                                 {9, 5, 3}, {50, 13, 401}, {27, 300, 17}, {301, 7, 9}};
    for (int i = 0; i < 16 * COUNT_OF(shapes); i++) {
        const int64_t *shape = shapes[i / 16];
        describe_case("%s, case %d", set, i);
        CHECK_AT_MOST(product_error(run, i % 16, shape[0], shape[1], shape[2]), 1e-14);
    }
}

TEST(every_product_in_every_instruction_set) {
    in_every_instruction_set(check_products);
}

/* A product of random factors whose k-th term is of size decay^k. */
static ik_mat graded_matrix(int64_t rows, int64_t cols, double decay) {
    const ik_mat left = random_matrix(rows, cols, 3), right = random_matrix(cols, cols, 4);
    const ik_mat a = ik_mat_of(until_test_ends(new_doubles(rows * cols)), rows, cols);
    for (int64_t j = 0; j < cols; j++)
        for (int64_t k = 0; k < cols; k++)
            ik_mat_add(pow(decay, (double)k) * *ik_at(right, k, j) / sqrt((double)rows),
                       ik_cols(left, k, 1), ik_cols(a, j, 1));
    return a;
}

static double worst_column(ik_mat a, const int32_t *order, ik_mat weights) {
    const ik_mat column = ik_mat_of(until_test_ends(new_doubles(a.rows)), a.rows, 1);
    double worst = 0;
    for (int64_t j = 0; j < weights.cols; j++) {
        ik_mat_copy(ik_cols(a, order[weights.rows + j], 1), column);
        for (int64_t i = 0; i < weights.rows; i++)
            ik_mat_add(-*ik_at(weights, i, j), ik_cols(a, order[i], 1), column);
        worst = fmax(worst, sqrt(ik_dot(a.rows, column.data, column.data)));
    }
    return worst;
}

TEST(the_decomposition_meets_thresholds_far_below_a_gram_matrix) {
    const double decay = 0.8;
    invaskit_context *context = make_context("");
    ik_call call;
    ik_run *run = ik_run_begin(&call, context);
    for (int digits = 2; digits <= 14; digits += 2) {
        const double threshold = pow(10, -digits);
        const ik_mat a = graded_matrix(300, 200, decay);
        ik_decomposition result;
        describe_case("threshold %g", threshold);
        CHECK(ik_decompose(run, graded_matrix(300, 200, decay), threshold, a.cols, &result));
        const ik_mat weights = ik_scratch_mat(run, result.rank, a.cols - result.rank);
        ik_least_squares_weights(run, &result, weights);
        CHECK_AT_MOST(worst_column(a, result.order, weights), 1.5 * threshold);
        CHECK_NEAR((double)result.rank, log(threshold) / log(decay), 15);
    }
    CHECK_OK(ik_run_end(run));
    invaskit_context_destroy(context);
}
