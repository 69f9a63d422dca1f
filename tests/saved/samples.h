/* Models that between them use every field of the format, and files for the tests. */
#ifndef SAVED_SAMPLES_H
#define SAVED_SAMPLES_H

#include "check.h"
#include "saved.h"

typedef enum {
    SAMPLE_SYMMETRIC,  /* on the sphere, a sum of kernels, one lambda a point */
    SAMPLE_ONE_SIDED,  /* bandwidths */
    SAMPLE_REGRESSION, /* two outputs, and skeletons if the fit makes any */
    SAMPLE_CLASSIFIER, /* three classes */
    SAMPLE_GP,         /* a stretched tree, a trend, REML */
    SAMPLES
} sample_id;

/* What a sample is made from. All of it lasts until the test ends. */
typedef struct {
    int64_t n, d;
    kernel_spec spec;
    const double *points;
    const double *lambda;  /* one a point */
    const double *columns; /* two: the targets; or y and the design */
    const int64_t *labels;
} ingredients;

const char *sample_name(sample_id id);
saved_kind sample_kind(sample_id id);
ingredients ingredients_of(sample_id id, int64_t n);
model new_sample(invaskit_context *context, sample_id id, int64_t n, const char *settings);

/* These last until the test ends. */
bytes bytes_of(model m);
bytes bytes_of_file(const char *path);
bytes bytes_of_fixture(sample_id id);
bytes copy_of(bytes original);

bool same_bytes(bytes a, bytes b);

#endif
