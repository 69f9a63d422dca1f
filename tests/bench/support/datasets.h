/* The data, kernel and lambda of each workload. */
#ifndef BENCH_DATASETS_H
#define BENCH_DATASETS_H

#include "reference.h"

/* Point i is points[i * d .. i * d + d). */
typedef struct {
    int64_t n;
    double *points, *targets;
} sample;

typedef struct {
    int64_t d;
    sample train, test;
    kernel_spec kernel; /* no terms where the benchmark has to choose or fit them */
    double lambda;
    double mean; /* already taken from all targets */
} dataset;

/* heaton, satellite, covtype-N, susy, mnist, kin40k, normal-N or geoid-N. Classes are +-1. For
 * normal-N a "k" is 1024, so that leaves are full, and targets are standard normal. */
dataset load_dataset(const char *name);
void dataset_free(dataset *data);

/* The size after the last hyphen of a name, where "k" is `kilo` and "M" its square. */
int64_t size_in_name(const char *name, int64_t kilo);

/* n points of normal-N. Different parts of one cloud share the rotation. */
double *new_normal_cloud(int64_t n, uint64_t part);

/* NAME.csv.gz of the data folder: a header, then the features and the target of a point a line. */
sample read_sample(const char *name, int64_t *d);

/* |(K + lambda I) x - targets| / |targets| with the exact K, on 1,000 sampled rows. */
double exact_residual(const dataset *data, const double *x);

/* Of predictions at the test points. */
double test_rmse(const dataset *data, const double *predicted);
double test_accuracy_percent(const dataset *data, const double *predicted);

/* The references of heaton, good to about 0.01. */
#define HEATON_LOG_LIKELIHOOD (-64129.96)
#define HEATON_LOGDET (-171288.77)

/* Of n values y of mean zero, from y' A^-1 y and log det A. */
double gaussian_log_likelihood(int64_t n, double quadratic_form, double logdet);

#endif
