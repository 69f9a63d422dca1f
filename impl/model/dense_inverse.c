#include "model/dense_inverse.h"

#include <math.h>

#include "kernel/blocks.h"
#include "parallel/lu.h"

bool ik_dense_factor(ik_run *run, const ik_exact *exact, double lambda, ik_dense_inverse *inverse) {
    const int64_t n = exact->points.count;
    const bool symmetric = exact->evaluator.symmetric;
    ik_use_evaluator(run, &exact->evaluator);
    ik_phase(run, "factor", 1);
    const ik_mat a = ik_scratch_mat(run, n, n);
    *inverse = (ik_dense_inverse){a, symmetric ? NULL : ik_scratch(run, n, sizeof(int32_t))};
    if (symmetric)
        ik_kernel_lower(run, &exact->evaluator, exact->points, a);
    else
        ik_kernel_block(run, &exact->evaluator, exact->points, exact->points, a);
    if (!ik_ok(run))
        return false;
    for (int64_t i = 0; i < n; i++)
        *ik_at(a, i, i) += lambda;
    if (symmetric && !ik_cholesky(run, a))
        ik_fail(run, INVASKIT_ERROR_NOT_POSITIVE_DEFINITE,
                "K + lambda I is not positive definite in double precision; raise lambda");
    if (!symmetric)
        ik_lu(run, a, inverse->swaps);
    for (int64_t i = 0; i < n && ik_ok(run); i++)
        if (!isnormal(*ik_at(a, i, i)))
            ik_fail(run, INVASKIT_ERROR_SINGULAR, "K + lambda I is singular; raise lambda");
    return ik_ok(run);
}

static bool apply_dense_inverse(ik_run *run, const void *data, ik_mat x, ik_mat y) {
    const ik_dense_inverse *inverse = data;
    ik_mat_copy(x, y);
    if (inverse->swaps) {
        for (int64_t j = 0; j < y.cols; j++)
            for (int64_t i = 0; i < y.rows; i++) {
                const double displaced = *ik_at(y, i, j);
                *ik_at(y, i, j) = *ik_at(y, inverse->swaps[i], j);
                *ik_at(y, inverse->swaps[i], j) = displaced;
            }
        ik_lu_solve(run, inverse->factors, y);
    } else {
        ik_solve_left(run, IK_PLAIN, inverse->factors, y);
        ik_solve_left(run, IK_TRANSPOSED, inverse->factors, y);
    }
    return ik_ok(run);
}

ik_linear_map ik_dense_inverse_map(const ik_dense_inverse *inverse) {
    return (ik_linear_map){apply_dense_inverse, inverse, !inverse->swaps};
}
