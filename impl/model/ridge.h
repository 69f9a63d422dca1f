/* Kernel ridge regression and classification: the weights w of (K + lambda I) w = targets. */
#ifndef IK_MODEL_RIDGE_H
#define IK_MODEL_RIDGE_H

#include "skeleton/matrix.h"

struct invaskit_ridge {
    ik_handle handle;
    ik_exact exact;           /* the tree and the kernel */
    invaskit_options options; /* those of the fit, which a refit inherits */
    ik_mat targets, weights;  /* packed, in tree order */
    int64_t class_count;      /* 0 for a regression */
    int64_t *classes;         /* the labels, rising */
    /* Skeletons on the same tree, or NULL. Only a refit reads them, and it can do without. */
    invaskit_matrix *matrix;
    ik_report report; /* lambda is among the results */
};

/* Collective. A model on exactly this tree, whose targets, weights and classes have room but no
 * values, with no matrix and an empty report; or NULL. */
invaskit_ridge *ik_ridge_new(ik_run *run, const invaskit_tree *tree, const invaskit_kernel *kernel,
                             int64_t outputs, int64_t class_count, const invaskit_options *options);

/* Collective. A model of the same data and skeletons with no weights yet, or NULL. The options that
 * are set replace those of the original. */
invaskit_ridge *ik_ridge_copy(ik_run *run, const invaskit_ridge *ridge,
                              const invaskit_options *options);

/* Collective. Fills the weights and the report from the targets, and warns short of the goal. */
bool ik_ridge_solve(ik_run *run, invaskit_ridge *ridge, double lambda, double goal);

/* Collective. The distinct labels of all ranks in rising order, as workspace; NULL on failure. */
int64_t *ik_distinct_labels(ik_run *run, int64_t n, const int64_t *labels, int64_t *count);
/* The columns of +-1 that stand for the labels, as workspace. */
ik_mat ik_class_targets(ik_run *run, int64_t n, const int64_t *labels, int64_t class_count,
                        const int64_t *classes);
/* The label that a row of predictions stands for. */
int64_t ik_predicted_label(const invaskit_ridge *ridge, ik_mat predictions, int64_t row);

#endif
