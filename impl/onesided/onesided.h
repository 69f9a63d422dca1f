/* The one-sided form: K(l, r) ~ K(l, skeleton r) P_r, factored by LU with no use of symmetry.
 *
 * As in the Sherman-Morrison-Woodbury formula, a node is reduced to a small system for the unknowns
 * w = P x of its children:
 *     M [w_l; w_r] = [Q_l b_l; Q_r b_r],   M = [H_l, Q_l K(l, skeleton r); Q_r K(r, skeleton l),
 * H_r]. At a leaf M is the diagonal block. The formula takes Q = P A^-1 and H = I, which loses the
 * square of the condition number. Any Q with Q A = H P will do, and Gaussian elimination gives a
 * stable one: the columns M_R - M_S T are zero outside the node, so they are factored with row
 * pivoting, rows (M_R - M_S T) = [L; G L] U,   Q = [-G I] rows diag(Q_l, Q_r),   H = [-G I] rows
 * M_S. Q is nested like P and applied in one pass over a subtree. K(l, skeleton r) is never stored.
 */
#ifndef IK_ONESIDED_ONESIDED_H
#define IK_ONESIDED_ONESIDED_H

#include "onesided/path.h"

extern const ik_form ik_one_sided_form;

/* The state of one-sided factors. */
typedef struct {
    double *values;
    int64_t *starts; /* one for each node */
    int32_t *rows;   /* by slot */
} ik_one_sided_factors;

/* One node's share of it. */
typedef struct {
    int32_t *rows;   /* row i is that of candidate rows[i]; the pivot rows come first */
    ik_mat panel;    /* the next two, one above the other */
    ik_mat lu, link; /* L and U, and G */
    ik_mat coupling; /* the pivot rows of M_S */
} ik_node_system;

static inline ik_node_system ik_system_of(const invaskit_factors *factors, int64_t node) {
    const ik_one_sided_factors *state = factors->state;
    const ik_skeleton *skeleton = &factors->matrix->skeletons[node];
    const int64_t rest = skeleton->size - skeleton->rank;
    const ik_mat panel = ik_mat_of(state->values + state->starts[node], skeleton->size, rest);
    return (ik_node_system){state->rows + skeleton->slot, panel, ik_rows(panel, 0, rest),
                            ik_rows(panel, rest, skeleton->rank),
                            ik_mat_of(panel.data + ik_mat_size(panel), rest, skeleton->rank)};
}

double ik_one_sided_factor_bytes(const invaskit_matrix *matrix, int64_t node);
/* Gives the factors a state whose values are not yet set. */
bool ik_one_sided_allocate(ik_run *run, invaskit_factors *factors);
void ik_one_sided_clear(void *state);
bool ik_one_sided_factor(ik_run *run, invaskit_factors *factors);
bool ik_one_sided_solve(ik_run *run, const invaskit_factors *factors, ik_mat b);

/* Columns on this rank's points: those of `stored` if it has data, or else K(points, sources). */
typedef struct {
    ik_mat stored;
    ik_points sources;
} ik_columns;

/* out = Q columns, for a factored node of the rank's subtree. */
void ik_condense(ik_run *run, const invaskit_factors *factors, int64_t node, ik_columns columns,
                 ik_mat out);
/* The right-hand side of such a node's system for `cols` columns, in the candidates' first order.
 * As workspace; at a leaf the columns must be stored, and it is a view of them. */
ik_mat ik_condense_children(ik_run *run, const invaskit_factors *factors, int64_t node,
                            ik_columns columns, int64_t cols);
/* Collective. ik_condense for the two children of all nodes of one level above the subtrees, where
 * the ranks under a child pass the same number of columns. The node's owner gets the results in
 * `halves`, which other ranks do not use. It agrees on failure before its transfers. */
bool ik_condense_level(ik_run *run, const invaskit_factors *factors, const ik_path *path, int level,
                       ik_columns columns, const ik_mat halves[2]);

#endif
