/* The symmetric form: K(l, r) ~ P_l' K(skeleton l, skeleton r) P_r, factored by block Cholesky.
 *
 * At a node with block D, the change of basis U = [I -T; 0 I] cuts R off from the outside:
 *     U' D U = [D_SS B_SR; B_RS B_RR],   B_RR = L L',   E = B_SR L^-T,
 * and D_SS - E E' goes up to the parent. */
#ifndef IK_SYMMETRIC_SYMMETRIC_H
#define IK_SYMMETRIC_SYMMETRIC_H

#include "skeleton/vectors.h"

extern const ik_form ik_symmetric_form;

/* The state of symmetric factors: for each node E, then L packed. */
typedef struct {
    double *values;
    int64_t *starts; /* one for each node, and the total */
} ik_symmetric_factors;

static inline ik_mat ik_coupling(const invaskit_factors *factors, int64_t node) {
    const ik_symmetric_factors *state = factors->state;
    const ik_skeleton *skeleton = &factors->matrix->skeletons[node];
    return ik_mat_of(state->values + state->starts[node], skeleton->rank,
                     skeleton->size - skeleton->rank);
}

static inline double *ik_pivot_block(const invaskit_factors *factors, int64_t node) {
    const ik_mat coupling = ik_coupling(factors, node);
    return coupling.data + ik_mat_size(coupling);
}

double ik_symmetric_factor_bytes(const invaskit_matrix *matrix, int64_t node);
/* Gives the factors a state whose values are not yet set. */
bool ik_symmetric_allocate(ik_run *run, invaskit_factors *factors);
void ik_symmetric_clear(void *state);
bool ik_symmetric_factor(ik_run *run, invaskit_factors *factors);
bool ik_symmetric_multiply(ik_run *run, const invaskit_matrix *matrix, ik_mat x, ik_mat y);
bool ik_symmetric_solve(ik_run *run, const invaskit_factors *factors, ik_mat b);

/* One node's share of a solve, on its rows of S and of R.
 * Forward: R -= T' S, R = L^-1 R, S -= E R. Backward is the transpose. */
void ik_eliminate(ik_run *run, const invaskit_factors *factors, int64_t node, ik_mat s, ik_mat r);
void ik_substitute_back(ik_run *run, const invaskit_factors *factors, int64_t node, ik_mat s,
                        ik_mat r);

/* Collective. With A = W W', the first leaves W^-1 b in the nodes' rows of R, and the second takes
 * those rows z and writes x = W^-T z. */
bool ik_forward_sweep(ik_run *run, const invaskit_factors *factors, ik_mat b,
                      const ik_node_vectors *z);
bool ik_backward_sweep(ik_run *run, const invaskit_factors *factors, const ik_node_vectors *z,
                       ik_mat x);

#endif
