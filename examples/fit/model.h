/* Fits the model, chooses lambda and scores predictions. */
#ifndef FIT_MODEL_H
#define FIT_MODEL_H

#include "problem.h"

typedef struct {
    invaskit_ridge *ridge; /* the caller destroys it, even after a failure */
    bool converged;
    failure warning; /* the library's, if not */
    double validation_error;
} model;

/* Prints the kernel, and each lambda that it tries. */
bool model_fit(invaskit_context *context, const arguments *given, const problem *job, model *best,
               failure *why);

/* The root-mean-square error on some rows, or the share of wrong labels. Without a ridge, that of
 * always answering the baseline. */
bool model_error(const invaskit_ridge *ridge, const problem *job, part rows, double *error,
                 failure *why);

#endif
