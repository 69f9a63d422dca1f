/* The block D that a node factors, in the order of its skeleton. */
#ifndef IK_SYMMETRIC_ASSEMBLE_H
#define IK_SYMMETRIC_ASSEMBLE_H

#include "skeleton/matrix.h"

/* All of D_SR, and the lower triangles of D_SS and D_RR. */
typedef struct {
    ik_mat ss, sr, rr;
} ik_node_blocks;

/* Whether the node's candidates are all its points, in order. Then D = K + diag(lambda) on them,
 * and needs nothing from any children. */
bool ik_assembles_directly(const invaskit_matrix *matrix, int64_t node);
void ik_assemble_directly(ik_run *run, const invaskit_factors *factors, int64_t node,
                          ik_node_blocks d);
/* D has the children's blocks on the diagonal, and kernel entries off it. */
void ik_assemble_parent(ik_run *run, const invaskit_matrix *matrix, int64_t node,
                        const ik_mat children[2], ik_node_blocks d);

#endif
