/* Selected inversion: the blocks of A^-1 that meet the stored blocks of the symmetric form. */
#ifndef IK_SYMMETRIC_INVERSE_H
#define IK_SYMMETRIC_INVERSE_H

#include "symmetric/symmetric.h"

/* Collective. Writes the diagonal of A^-1, in tree order. For each of `count` other kernels D it
 * also gives tr(A^-1 D~) over all ranks, where D~ is D compressed with the skeletons and weights of
 * the factors' matrix. */
bool ik_invert_selected(ik_run *run, const invaskit_factors *factors, double *diagonal,
                        int64_t count, const ik_evaluator *kernels, double *traces);

/* Collective. y = D~ x for such a kernel. */
bool ik_multiply_other(ik_run *run, const invaskit_matrix *matrix, const ik_evaluator *kernel,
                       ik_mat x, ik_mat y);

#endif
