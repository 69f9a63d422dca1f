/* Exported: the square root of the factors, and draws made with it. */
#include "symmetric/root.h"
#include "base/random.h"
#include "interface/checks.h"
#include "parallel/comm.h"

static bool check_symmetric(ik_run *run, const invaskit_factors *factors) {
    if (!factors->matrix->form->symmetric)
        ik_fail(run, INVASKIT_ERROR_UNSUPPORTED,
                "factors are in the one-sided form, which has no square root; skeletonize a "
                "symmetric kernel with form \"symmetric\"");
    return ik_ok(run);
}

static bool check_flags(ik_run *run, int flags) {
    if (flags < 0 || flags > INVASKIT_SQRT_TRANSPOSE + INVASKIT_SQRT_INVERSE)
        return ik_fail(run, INVASKIT_ERROR_ARGUMENT,
                       "flags is %d; it must be 0 or a sum of INVASKIT_SQRT_ values", flags);
    return ik_require_same(run, "flags", flags);
}

invaskit_status invaskit_sqrt_apply(const invaskit_factors *factors, int flags, int64_t nrhs,
                                    const double *x, int64_t ldx, double *y, int64_t ldy) {
    if (!ik_is_handle(factors, IK_FACTORS, "factors"))
        return INVASKIT_ERROR_ARGUMENT;
    const invaskit_tree *tree = factors->matrix->tree;
    const int64_t n = ik_caller_rows(tree);
    ik_call call;
    ik_run *run = ik_run_begin(&call, tree->context);
    if (check_symmetric(run, factors) && check_flags(run, flags) &&
        ik_check_shared_count(run, "nrhs", nrhs) &&
        ik_check_input(run, "x", "ldx", n, nrhs, x, ldx) &&
        ik_check_output(run, "y", "ldy", n, nrhs, y, ldy)) {
        ik_phase(run, "square root", 1);
        const ik_mat ordered = ik_to_tree_order(run, tree, ik_mat_strided(x, n, nrhs, ldx));
        if (ik_ok(run) && ik_apply_root(run, factors, flags, ordered))
            ik_deliver(run, tree, "y", ordered, y, ldy);
    }
    return ik_run_end(run);
}

invaskit_status invaskit_simulate(const invaskit_factors *factors, int64_t seed, int64_t nsim,
                                  double *y, int64_t ldy) {
    if (!ik_is_handle(factors, IK_FACTORS, "factors"))
        return INVASKIT_ERROR_ARGUMENT;
    const invaskit_tree *tree = factors->matrix->tree;
    ik_call call;
    ik_run *run = ik_run_begin(&call, tree->context);
    if (check_symmetric(run, factors) && ik_require_same(run, "seed", seed) &&
        ik_check_shared_count(run, "nsim", nsim) &&
        ik_check_output(run, "y", "ldy", ik_caller_rows(tree), nsim, y, ldy)) {
        ik_phase(run, "simulate", 1);
        const ik_mat draws = ik_seeded_normals(run, tree, ik_stream(seed, "simulate"), 0, nsim);
        if (ik_ok(run) && ik_apply_root(run, factors, 0, draws))
            ik_deliver(run, tree, "y", draws, y, ldy);
    }
    return ik_run_end(run);
}
