/* The one-sided form: K(l, r) ~ K(l, skeleton r) P_r, inverted by Sherman-Morrison-Woodbury.
 *
 * Let A be a node's diagonal block and Q = P A^-1. Then w = P x on its two children solves
 *     M [w_l; w_r] = [Q_l b_l; Q_r b_r],   M = [I, Q_l K(l, skeleton r); Q_r K(r, skeleton l), I],
 * which leaves A_l x_l = b_l - K(l, skeleton r) w_r, and likewise on the right. As P is nested, so
 * is Q = [I T] M^-1 diag(Q_l, Q_r). A node keeps only the LU factors of M and the link [I T] M^-1,
 * Q is applied in one pass over a subtree, and K(l, skeleton r) is evaluated as it is used. */
#ifndef IK_ONESIDED_ONESIDED_H
#define IK_ONESIDED_ONESIDED_H

#include "onesided/path.h"
#include "parallel/lu.h"

extern const ik_form ik_one_sided_form;

typedef enum {
    IK_COUPLING, /* M is as above, on the node's candidates in their first order */
    IK_DENSE,    /* M is A itself: a leaf, or a node under which nothing was compressed */
    IK_ABSENT    /* a stub, or a node under a dense one */
} ik_system_kind;

/* The state of one-sided factors is one of these for each node. */
typedef struct {
    ik_system_kind kind;
    ik_lu lu;
    ik_mat link; /* transposed; without data if the node passes all its candidates up */
} ik_node_system;

typedef struct {
    int64_t count;
    ik_node_system systems[];
} ik_one_sided_factors;

static inline ik_node_system *ik_system_of(const invaskit_factors *factors, int64_t node) {
    return &((ik_one_sided_factors *)factors->state)->systems[node];
}

double ik_one_sided_factor_bytes(const invaskit_matrix *matrix, int64_t node);
/* Gives the factors a state in which only the kinds are set. */
bool ik_one_sided_allocate(ik_run *run, invaskit_factors *factors);
/* Derives a node's link from its LU factors. */
bool ik_one_sided_link(ik_run *run, const invaskit_factors *factors, int64_t node);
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
/* Collective. The same for the two children of all nodes of one level above the subtrees, where the
 * ranks under a child pass the same number of columns. The node's owner gets the results in
 * `halves`, which other ranks do not use. */
bool ik_condense_level(ik_run *run, const invaskit_factors *factors, const ik_path *path, int level,
                       ik_columns columns, const ik_mat halves[2]);

#endif
