/* A Gaussian process given its data: y ~ N(X beta, A), with A = K~ + nugget diag(noise).
 * Every array of rows holds this rank's, in the tree order of ik_gp_tree. */
#ifndef IK_MODEL_GP_H
#define IK_MODEL_GP_H

#include "model/gp_parameters.h"
#include "model/solver.h"
#include "symmetric/guide.h"

typedef struct {
    ik_mat design;  /* X, n by p */
    ik_mat y;       /* n by 1 */
    ik_mat noise;   /* n by 1: the caller's nuggets if per_point, otherwise ones */
    bool per_point; /* equal on all ranks */
} ik_gp_data;

struct invaskit_gp {
    ik_handle handle;
    invaskit_factors *factors; /* of A, in the symmetric form */
    invaskit_options options;  /* as the caller gave them */
    ik_gp_data data;
    ik_gp_parameters parameters; /* the last is the nugget */

    ik_mat alpha;         /* A^-1 (y - X beta) */
    ik_mat solved_design; /* A^-1 X */
    ik_mat beta;          /* p by 1 */
    ik_mat covariance;    /* of beta: (X' A^-1 X)^-1, both triangles */
    ik_mat information;   /* lower L with L L' = X' A^-1 X; better conditioned than `covariance` */
    double quadratic;     /* (y - X beta)' alpha */
    double log_likelihood;
    double log_normalizer; /* the same without its term -quadratic / 2 */
    ik_report report;
    _Atomic(ik_guide *) guide; /* NULL until the first kriging */
};

static inline const invaskit_tree *ik_gp_tree(const invaskit_gp *gp) {
    return gp->factors->matrix->tree;
}

static inline const invaskit_kernel *ik_gp_kernel(const invaskit_gp *gp) {
    return gp->factors->matrix->exact.kernel;
}

static inline double ik_gp_nugget(const invaskit_gp *gp) {
    return gp->parameters.values[gp->parameters.count - 1];
}

static inline bool ik_gp_is_restricted(const invaskit_gp *gp) {
    return ik_option_int(&gp->options, IK_OPT_LIKELIHOOD) == IK_LIKELIHOOD_REML;
}

/* Collective. The model whose A has these factors, or NULL. It keeps a reference to them, copies
 * the rest, and computes beta and the likelihood with one solve. The results "iterations",
 * "evaluations", "converged" and "seconds" start as those of a model that was not fitted. */
invaskit_gp *ik_gp_from_factors(ik_run *run, const invaskit_factors *factors,
                                const ik_gp_data *data, double nugget,
                                const invaskit_options *options);

/* Collective. Data in the order of one tree, put in that of another tree of the same points. As
 * workspace, unless the trees are the same. */
ik_gp_data ik_gp_data_reordered(ik_run *run, const ik_gp_data *data, const invaskit_tree *from,
                                const invaskit_tree *to);

#endif
