/* Exported: the ASKIT treecode. */
#include "onesided/treecode.h"
#include "interface/checks.h"
#include "parallel/comm.h"

/* Checks what both calls take. */
static bool check_columns(ik_run *run, const invaskit_tree *tree, int corrected, ik_mat x,
                          ik_mat y) {
    return ik_require_same(run, "corrected", corrected != 0) &&
           ik_check_shared_count(run, "nrhs", x.cols) &&
           ik_check_input(run, "x", "ldx", ik_caller_rows(tree), x.cols, x.data, x.ld) &&
           ik_check_output(run, "y", "ldy", y.rows, y.cols, y.data, y.ld);
}

invaskit_status invaskit_treecode_matvec(const invaskit_matrix *matrix, int corrected, int64_t nrhs,
                                         const double *x, int64_t ldx, double *y, int64_t ldy) {
    if (!ik_is_handle(matrix, IK_MATRIX, "matrix"))
        return INVASKIT_ERROR_ARGUMENT;
    const invaskit_tree *tree = matrix->tree;
    const int64_t n = ik_caller_rows(tree);
    ik_call call;
    ik_run *run = ik_run_begin(&call, tree->context);
    if (check_columns(run, tree, corrected, (ik_mat){(double *)x, n, nrhs, ldx},
                      (ik_mat){y, n, nrhs, ldy})) {
        ik_phase(run, "treecode", tree->n * nrhs);
        const ik_mat ordered = ik_to_tree_order(run, tree, ik_mat_strided(x, n, nrhs, ldx));
        const ik_mat product = ik_scratch_mat(run, tree->n, nrhs);
        if (ik_ok(run) && ik_treecode_multiply(run, matrix, corrected != 0, ordered, product))
            ik_deliver(run, tree, "y", product, y, ldy);
    }
    return ik_run_end(run);
}

invaskit_status invaskit_treecode_predict(const invaskit_matrix *matrix, int corrected, int64_t m,
                                          const double *points, int64_t point_stride,
                                          int64_t coordinate_stride, int64_t nrhs, const double *x,
                                          int64_t ldx, double *y, int64_t ldy) {
    if (!ik_is_handle(matrix, IK_MATRIX, "matrix"))
        return INVASKIT_ERROR_ARGUMENT;
    const invaskit_tree *tree = matrix->tree;
    const int64_t n = ik_caller_rows(tree);
    ik_call call;
    ik_run *run = ik_run_begin(&call, tree->context);
    if (ik_check_new_points(run, tree, m, points, point_stride, coordinate_stride) &&
        check_columns(run, tree, corrected, (ik_mat){(double *)x, n, nrhs, ldx},
                      (ik_mat){y, m, nrhs, ldy})) {
        ik_phase(run, "predict", m + tree->n * nrhs);
        const ik_mat ordered = ik_to_tree_order(run, tree, ik_mat_strided(x, n, nrhs, ldx));
        const ik_mat targets =
            ik_tree_map_points(run, tree, m, points, point_stride, coordinate_stride);
        const ik_mat sums = ik_scratch_mat(run, m, nrhs);
        if (ik_ok(run) && ik_treecode_at(run, matrix, corrected != 0, targets, ordered, sums))
            ik_check_result(run, "y", sums);
        if (ik_agree(run))
            ik_mat_copy(sums, ik_mat_strided(y, m, nrhs, ldy));
    }
    return ik_run_end(run);
}
