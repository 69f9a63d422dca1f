/* What kriging needs beside the factors, made once for all new points.
 *
 * Far data seldom lower a variance, so a subtree's data may do. How much the rest would take off is
 * the mean square difference between the two kriging means, over draws y ~ N(0, A). The guide holds
 * such draws, and for a subtree the last factor C of its own block of A. */
#ifndef IK_SYMMETRIC_GUIDE_H
#define IK_SYMMETRIC_GUIDE_H

#include "symmetric/field.h"
#include "symmetric/symmetric.h"

enum { IK_GUIDE_DRAWS = 12 };

typedef struct {
    const invaskit_factors *factors; /* borrowed */
    ik_field field;                  /* of A^-1 times the draws, and then of the solutions */
    ik_node_vectors draws; /* after ik_forward_sweep, and where there is a C, S = C^-1 S */
    double **closings;     /* each node's packed C, with C C' = D_SS - E E'; or NULL */
    int64_t node_count;
} ik_guide;

/* Collective; NULL on all ranks or on none. `solutions` are columns in tree order. */
ik_guide *ik_guide_create(ik_run *run, const invaskit_factors *factors, ik_mat solutions);
void ik_guide_destroy(ik_guide *guide);

#endif
