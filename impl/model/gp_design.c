#include "model/gp_design.h"

#include <math.h>

#include "parallel/comm.h"
#include "parallel/dense.h"

/* A column that keeps less than this share of its norm depends on those before it. */
static const double least_independence = 1e-11;

ik_mat ik_inner_products(ik_run *run, ik_mat a, ik_mat b) {
    const ik_mat products = ik_scratch_zero_mat(run, a.cols, b.cols);
    ik_gemm(run, IK_TRANSPOSED, IK_PLAIN, 1, a, b, 1, products);
    ik_allreduce(run, products.data, ik_mat_size(products), IK_SUM_REAL);
    return products;
}

ik_mat ik_whitened_design(ik_run *run, const invaskit_gp *gp) {
    const ik_mat u = ik_scratch_mat(run, gp->solved_design.rows, gp->solved_design.cols);
    if (u.data)
        ik_mat_copy(gp->solved_design, u);
    ik_solve_right(run, IK_TRANSPOSED, gp->information, u);
    return u;
}

static double norm(ik_run *run, ik_mat column) {
    return sqrt(ik_sum_over_ranks(run, ik_dot(column.rows, column.data, column.data)));
}

/* Gram-Schmidt, twice for orthogonality to rounding. Adds Q' column to `removed`. */
static void project_out(ik_run *run, ik_mat q, ik_mat column, ik_mat removed) {
    for (int pass = 0; pass < 2 && q.cols > 0 && ik_goes_on(run); pass++) {
        const ik_mat products = ik_inner_products(run, q, column);
        ik_gemm(run, IK_PLAIN, IK_PLAIN, -1, q, products, 1, column);
        if (ik_ok(run))
            ik_mat_add(1, products, removed);
    }
}

static bool add_direction(ik_run *run, ik_mat columns, int64_t j, ik_mat upper) {
    const ik_mat column = ik_cols(columns, j, 1);
    const double before = norm(run, column);
    if (isinf(before))
        return ik_fail(
            run, INVASKIT_ERROR_OVERFLOW,
            "column %" PRId64 " (from 0) of design is too large to square; scale it down", j);
    project_out(run, ik_cols(columns, 0, j), column, ik_block(upper, 0, j, j, 1));
    const double after = *ik_at(upper, j, j) = norm(run, column);
    if (!(after > least_independence * before))
        return ik_fail(run, INVASKIT_ERROR_SINGULAR,
                       "design is rank deficient: column %" PRId64
                       " (from 0) is zero or a combination of the columns before it; drop it",
                       j);
    for (int64_t i = 0; i < column.rows; i++)
        column.data[i] /= after;
    return ik_ok(run);
}

bool ik_orthogonalize_design(ik_run *run, const ik_gp_data *data, ik_design_basis *basis) {
    const int64_t p = data->design.cols;
    const ik_mat upper = ik_scratch_zero_mat(run, p, p);
    *basis = (ik_design_basis){ik_scratch_mat(run, data->y.rows, p + 1), ik_scratch_mat(run, p, p),
                               ik_scratch_zero_mat(run, p, 1)};
    if (!ik_ok(run))
        return false;
    ik_mat_copy(data->design, ik_cols(basis->columns, 0, p));
    ik_mat_copy(data->y, ik_cols(basis->columns, p, 1));
    for (int64_t j = 0; j < p; j++)
        if (!add_direction(run, basis->columns, j, upper))
            return false;
    project_out(run, ik_cols(basis->columns, 0, p), ik_cols(basis->columns, p, 1), basis->fitted);
    ik_mat_transpose(upper, basis->lower);
    return ik_ok(run);
}
