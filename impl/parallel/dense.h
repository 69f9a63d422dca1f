/* Dense linear algebra, cut into tiles for the team. The cuts depend on the shapes alone, so the
 * bits do not depend on the threads. Empty operands are allowed, and flops are counted.
 * Symmetric and triangular matrices are lower triangles; the upper one is neither read nor kept. */
#ifndef IK_PARALLEL_DENSE_H
#define IK_PARALLEL_DENSE_H

#include "parallel/run.h"

typedef enum { IK_PLAIN, IK_TRANSPOSED } ik_trans;

/* c = alpha op(a) op(b) + beta c */
void ik_gemm(ik_run *run, ik_trans trans_a, ik_trans trans_b, double alpha, ik_mat a, ik_mat b,
             double beta, ik_mat c);
/* The lower triangle of c = alpha op(a) op(b) + beta c, for a product known to be symmetric. */
void ik_gemm_lower(ik_run *run, ik_trans trans_a, ik_trans trans_b, double alpha, ik_mat a,
                   ik_mat b, double beta, ik_mat c);
/* The lower triangle of c = alpha op(a) op(a)' + beta c */
void ik_syrk(ik_run *run, ik_trans trans, double alpha, ik_mat a, double beta, ik_mat c);
/* b = op(t)^-1 b for a lower triangular t, unless `flags`, a sum of these, say otherwise. */
enum { IK_FROM_RIGHT = 1, IK_UPPER = 2, IK_UNIT_DIAGONAL = 4 };
void ik_solve_triangular(ik_run *run, int flags, ik_trans trans, ik_mat t, ik_mat b);
/* b = op(l)^-1 b */
void ik_solve_left(ik_run *run, ik_trans trans, ik_mat l, ik_mat b);
/* b = b op(l)^-1 */
void ik_solve_right(ik_run *run, ik_trans trans, ik_mat l, ik_mat b);
/* b = op(l)^-1 b and b = op(l) b, for a packed l of order b.rows. */
void ik_solve_packed(ik_run *run, ik_trans trans, const double *l, ik_mat b);
void ik_multiply_packed(ik_run *run, ik_trans trans, const double *l, ik_mat b);
/* ik_mat_transpose and ik_mat_mirror at SIMD speed. */
void ik_transpose(const ik_run *run, ik_mat from, ik_mat to);
void ik_mirror(const ik_run *run, ik_mat a);
double ik_sum_of_squares(const ik_run *run, int64_t count, const double *x);
/* A step of pivoted Cholesky. The panel's first row is the pivot's, and its last column holds the
 * matrix's as it stood before the other columns. That becomes the factor's, and is taken off
 * `squares`, the remaining diagonal. Returns the row with the largest that is then left. */
int64_t ik_finish_pivot(ik_run *run, ik_mat panel, double *squares);
/* a = l l' in place. False if a is not positive definite, which does not fail the call. */
bool ik_cholesky(ik_run *run, ik_mat a);

#endif
