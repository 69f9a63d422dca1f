/* Gaussian processes on a data set: fitted with a trace of the evaluations, and scored. */
#ifndef BENCH_GP_RUN_H
#define BENCH_GP_RUN_H

#include "bench.h"
#include "gp_reference.h"

/* Fills one point's row of a design, whose columns are `ld` apart. */
typedef void (*trend_fn)(const double *point, int64_t p, double *row, int64_t ld);

typedef struct {
    const dataset *data;
    trend_fn trend;
    invaskit_options *options;
    invaskit_tree *tree;
} gp_study;

/* Builds the tree of the training points. The user's settings are added. */
gp_study study_open(const dataset *data, trend_fn trend, const char *settings);
void study_close(gp_study *study);

/* Each takes over the kernel and uses the first p columns of the trend. A fit takes a nugget of 0
 * from the data. */
invaskit_gp *study_evaluate(const gp_study *study, invaskit_kernel *kernel, double nugget,
                            int64_t p);
invaskit_gp *study_fit(const gp_study *study, invaskit_kernel *kernel, double nugget, int64_t p);

/* The likelihood, the parameters and what they cost. */
void report_model(const char *title, const invaskit_gp *gp);

typedef struct {
    double mae, rmse, crps, interval, coverage;
} scores;

/* Of normal predictions with these errors and variances, noise included. */
scores scores_of(int64_t count, const double *errors, const double *variances);
/* Of kriging at the test points. */
scores study_score(const gp_study *study, const invaskit_gp *gp);

#endif
