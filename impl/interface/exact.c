/* Exported: products with the exact kernel matrix. */
#include "tree/exact.h"
#include "interface/checks.h"
#include "parallel/comm.h"

/* Checks what both products take, and gives x in tree order. */
static bool prepare(ik_run *run, const invaskit_tree *tree, const invaskit_kernel *kernel,
                    int64_t nrhs, const double *x, int64_t ldx, ik_exact *exact, ik_mat *ordered) {
    const int64_t n = ik_caller_rows(tree);
    if (!ik_check_handle(run, kernel, IK_KERNEL, "kernel") ||
        !ik_check_shared_count(run, "nrhs", nrhs) ||
        !ik_check_input(run, "x", "ldx", n, nrhs, x, ldx) ||
        !ik_exact_create(run, tree, kernel, exact))
        return false;
    *ordered = ik_to_tree_order(run, tree, ik_mat_strided(x, n, nrhs, ldx));
    return ik_ok(run);
}

invaskit_status invaskit_exact_matvec(const invaskit_tree *tree, const invaskit_kernel *kernel,
                                      int64_t nrhs, const double *x, int64_t ldx, double *y,
                                      int64_t ldy) {
    if (!ik_is_handle(tree, IK_TREE, "tree"))
        return INVASKIT_ERROR_ARGUMENT;
    ik_call call;
    ik_run *run = ik_run_begin(&call, tree->context);
    ik_exact exact = {0};
    ik_mat ordered;
    if (prepare(run, tree, kernel, nrhs, x, ldx, &exact, &ordered) &&
        ik_check_output(run, "y", "ldy", ik_caller_rows(tree), nrhs, y, ldy)) {
        ik_phase(run, "exact product", tree->total_n);
        const ik_mat product = ik_scratch_mat(run, tree->n, nrhs);
        if (ik_exact_multiply(run, &exact, IK_NEGLIGIBLE, ordered, product))
            ik_deliver(run, tree, "y", product, y, ldy);
    }
    ik_exact_clear(&exact);
    return ik_run_end(run);
}

invaskit_status invaskit_exact_predict(const invaskit_tree *tree, const invaskit_kernel *kernel,
                                       int64_t m, const double *points, int64_t point_stride,
                                       int64_t coordinate_stride, int64_t nrhs, const double *x,
                                       int64_t ldx, double *y, int64_t ldy) {
    if (!ik_is_handle(tree, IK_TREE, "tree"))
        return INVASKIT_ERROR_ARGUMENT;
    ik_call call;
    ik_run *run = ik_run_begin(&call, tree->context);
    ik_exact exact = {0};
    ik_mat ordered;
    if (ik_check_new_points(run, tree, m, points, point_stride, coordinate_stride) &&
        prepare(run, tree, kernel, nrhs, x, ldx, &exact, &ordered) &&
        ik_check_output(run, "y", "ldy", m, nrhs, y, ldy)) {
        ik_phase(run, "predict", m * ik_ranks(run));
        const ik_mat targets =
            ik_tree_map_points(run, tree, m, points, point_stride, coordinate_stride);
        const ik_mat product = ik_scratch_mat(run, m, nrhs);
        ik_exact_at(run, &exact, IK_NEGLIGIBLE, targets, ordered, product);
        ik_check_result(run, "y", product);
        if (ik_agree(run))
            ik_mat_copy(product, ik_mat_strided(y, m, nrhs, ldy));
    }
    ik_exact_clear(&exact);
    return ik_run_end(run);
}
