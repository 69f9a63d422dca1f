/* The data of a fit: read, shuffled, split and scaled. */
#ifndef FIT_PROBLEM_H
#define FIT_PROBLEM_H

#include "arguments.h"

/* Consecutive rows of the table. Point i starts at points[i * stride]. */
typedef struct {
    int64_t n, stride;
    const double *points;
} part;

typedef struct {
    table data;
    int64_t d;
    part train, validation, held_out;
    bool classify;
    double baseline; /* the mean of the training targets, or their commonest label */
} problem;

/* Prints what it read. The caller frees `data`, even after a failure. */
bool problem_prepare(const arguments *given, problem *job, failure *why);

static inline double target_of(part rows, int64_t i) {
    return rows.points[i * rows.stride + rows.stride - 1];
}

int compare_doubles(const void *a, const void *b);

#endif
