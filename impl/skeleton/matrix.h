/* A compressed matrix and its factors: what the two forms share, and the table that tells them
 * apart. */
#ifndef IK_SKELETON_MATRIX_H
#define IK_SKELETON_MATRIX_H

#include "tree/exact.h"

/* A node's candidates are a leaf's points, or its left child's skeleton and then its right child's.
 * They are reordered into the skeleton S and the rest R, with K(outside, R) ~ K(outside, S) T.
 * Only the last `support` rows of T are stored; the others are zero. The top node has rank 0. A
 * stub has only its skeleton. */
typedef struct {
    int64_t size, rank, support;
    int32_t *order;        /* entry i is candidate order[i] */
    const double **points; /* in that order */
    double *weights;       /* T */
    double *storage;       /* a stub's coordinates */
    int64_t slot;          /* the sum of the sizes of the nodes before it */
    double oversampling;   /* of the row sample that was used */
    double error;    /* the largest error of a column, estimated, relative to the kernel's scale */
    bool capped;     /* the rank cap, not the tolerance, ended it */
    bool unverified; /* it still failed on unseen rows at the largest sample */
} ik_skeleton;

static inline ik_mat ik_weights(const ik_skeleton *skeleton) {
    return ik_mat_of(skeleton->weights, skeleton->support, skeleton->size - skeleton->rank);
}

/* The part of `s`, which has a row for each point of S, that T touches. */
static inline ik_mat ik_support_rows(const ik_skeleton *skeleton, ik_mat s) {
    return ik_rows(s, skeleton->rank - skeleton->support, skeleton->support);
}

static inline ik_mat ik_support_cols(const ik_skeleton *skeleton, ik_mat s) {
    return ik_cols(s, skeleton->rank - skeleton->support, skeleton->support);
}

/* s += alpha T r, and r = alpha T' s + beta r. */
void ik_add_weighted(ik_run *run, const ik_skeleton *skeleton, double alpha, ik_mat r, ik_mat s);
void ik_interpolate(ik_run *run, const ik_skeleton *skeleton, double alpha, ik_mat s, double beta,
                    ik_mat r);

static inline ik_points ik_skeleton_points(const ik_skeleton *skeleton) {
    return (ik_points){skeleton->points, skeleton->rank};
}

/* All are collective, with vectors in tree order. */
typedef struct {
    bool symmetric;
    /* Bytes of the factors that belong to a node whose skeleton is known. */
    double (*factor_bytes)(const invaskit_matrix *matrix, int64_t node);
    /* y = K~ x */
    bool (*multiply)(ik_run *run, const invaskit_matrix *matrix, ik_mat x, ik_mat y);
    /* Fills state, log_abs and sign, given matrix and lambda. */
    bool (*factor)(ik_run *run, invaskit_factors *factors);
    /* b = (K~ + diag(lambda))^-1 b */
    bool (*solve)(ik_run *run, const invaskit_factors *factors, ik_mat b);
    /* Frees a state, which may be NULL or half made. */
    void (*clear)(void *state);
} ik_form;

struct invaskit_matrix {
    ik_handle handle;
    const ik_form *form;
    ik_exact exact;
    const invaskit_tree *tree; /* exact.tree */
    ik_skeleton *skeletons;    /* one for each of the tree's nodes */
    int64_t slot_count;
    ik_report report;
};

struct invaskit_factors {
    ik_handle handle;
    invaskit_matrix *matrix;
    double *lambda; /* one a point, in tree order */
    void *state;    /* the form's */
    double log_abs;
    int sign;
    ik_report report;
};

/* Collective. A matrix without skeletons yet, or NULL. */
invaskit_matrix *ik_matrix_new(ik_run *run, const invaskit_tree *tree,
                               const invaskit_kernel *kernel, const ik_form *form);
/* The node's candidates in their first order, once its children have skeletons. As workspace. */
ik_points ik_candidates(ik_run *run, const invaskit_matrix *matrix, int64_t node);
/* Gives the node a copy of `order` (NULL leaves the candidates as they are), its points, and room
 * for its weights, in place of any it had. */
bool ik_skeleton_allocate(ik_run *run, ik_points candidates, const int32_t *order, int64_t rank,
                          int64_t support, ik_skeleton *skeleton);
/* Puts the candidates in their first order within the passed ones, the support and R. That is for
 * speed alone: the factors can then be assembled in whole blocks. */
void ik_skeleton_sort(ik_run *run, ik_points candidates, ik_skeleton *skeleton);
/* Collective. Sets the slots and the report, once all nodes have skeletons. */
bool ik_matrix_finish(ik_run *run, invaskit_matrix *matrix);
/* Bytes on this rank. */
double ik_skeleton_bytes(const ik_skeleton *skeleton);
double ik_factor_bytes(const invaskit_matrix *matrix);

/* Factors with a copy of lambda (in tree order) and no state yet, or NULL. */
invaskit_factors *ik_factors_new(ik_run *run, const invaskit_matrix *matrix, const double *lambda);

#endif
