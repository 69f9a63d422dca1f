/* From a tree to checked factors, in either form. All are collective, and give NULL on failure. */
#ifndef IK_MODEL_SOLVER_H
#define IK_MODEL_SOLVER_H

#include "skeleton/skeletonize.h"

/* `tree` itself, or a stretched one if the kernel's lengthscales differ much between coordinates.
 * Either way a new reference. Its tree order and frame may differ from the original's. */
invaskit_tree *ik_tree_for_kernel(ik_run *run, const invaskit_tree *tree,
                                  const invaskit_kernel *kernel);

/* `form` is an IK_FORM_ value. The matrix is on exactly this tree. */
invaskit_matrix *ik_matrix_create(ik_run *run, const invaskit_tree *tree,
                                  const invaskit_kernel *kernel, int64_t form,
                                  const ik_compression *settings);

/* `lambda` has one value a point, in tree order. If the symmetric form breaks down, it is tried
 * again with kriging weights throughout, and factors->matrix is then another matrix on the same
 * tree. */
invaskit_factors *ik_factors_create(ik_run *run, const invaskit_matrix *matrix,
                                    const double *lambda);
/* Measures "residual_estimate", and warns if it is above the option residual_limit. */
bool ik_factors_probe(ik_run *run, invaskit_factors *factors, const invaskit_options *options);

#endif
