/* A Gaussian process at given parameters: from a tree and data to a model. All are collective. */
#ifndef IK_MODEL_GP_EVALUATE_H
#define IK_MODEL_GP_EVALUATE_H

#include "model/gp_derivatives.h"

/* What stays the same while the parameters change. The data is in the order of `tree`. */
typedef struct {
    const invaskit_tree *tree;
    ik_gp_data data;
    const invaskit_options *options;
    bool rough; /* see ik_gp_tolerance */
} ik_gp_problem;

static inline ik_gp_problem ik_gp_problem_of(const invaskit_gp *gp) {
    return (ik_gp_problem){ik_gp_tree(gp), gp->data, &gp->options, false};
}

/* A model on exactly the problem's tree, or NULL. Its skeletons also span the `derivatives`, if
 * those are given. */
invaskit_gp *ik_gp_evaluate_on(ik_run *run, const ik_gp_problem *problem,
                               const invaskit_kernel *kernel, double nugget,
                               const ik_gp_derivatives *derivatives);
/* A model that is not yet probed, or NULL. Its tree is stretched anew if the kernel asks for it. */
invaskit_gp *ik_gp_evaluate(ik_run *run, const ik_gp_problem *problem,
                            const invaskit_kernel *kernel, double nugget);
/* Measures "residual_estimate", warns if it is too large, and sets "seconds" since `start`. */
bool ik_gp_finish(ik_run *run, invaskit_gp *gp, double start);

#endif
