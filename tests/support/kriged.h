/* A kriging problem, and its answers by dense LAPACK. */
#ifndef SUPPORT_KRIGED_H
#define SUPPORT_KRIGED_H

#include "handles.h"

/* The design is the first p of 1, x_1, x_2 and so on. Arrays are packed. */
typedef struct {
    kernel_spec spec;
    int64_t n, m, d, p;
    double *points, *noise, *y, *design;
    double *targets, *target_design;
    double *mean, *variance;
    double *covariance; /* m by m */
} kriged;

/* Takes over the points and the targets. The noise rises from `least_noise` to `most_noise`, and y
 * is a draw from the model. */
kriged kriged_problem(kernel_spec spec, int64_t d, int64_t p, int64_t n, double *points, int64_t m,
                      double *targets, double least_noise, double most_noise);

/* Uniform data in the unit cube less a ball of radius 0.25. The targets take turns: on a data
 * point, 1e-6 from one, anywhere in the cube, in the ball, and up to a side's length outside. */
kriged kriged_with_gap(const char *kernel, int64_t d, int64_t p, int64_t n, int64_t m,
                       double least_noise, double most_noise);
void kriged_free(kriged *k);

/* The model of rows [first, first + count). A NULL context stands for a serial one. */
invaskit_gp *kriged_model(const kriged *k, invaskit_context *context, int64_t first, int64_t count,
                          const char *settings);

/* invaskit_gp_predict at targets [first, first + count). */
invaskit_status kriged_predict(const kriged *k, const invaskit_gp *gp, int64_t first, int64_t count,
                               double *mean, double *variance);

/* invaskit_gp_simulate there, into packed columns. `normals` has the leading dimension n + m. */
invaskit_status kriged_simulate(const kriged *k, const invaskit_gp *gp, int64_t first,
                                int64_t count, int64_t seed, int64_t nsim, const double *normals,
                                double *y);

/* An invaskit_log_fn that stores kriging's flops for a point in the double at `flops`. */
void note_kriging_flops(void *flops, const char *message);

/* The largest errors at those targets: of a mean in standard deviations, of a variance relative. */
double kriged_mean_error(const kriged *k, int64_t first, int64_t count, const double *mean);
double kriged_variance_error(const kriged *k, int64_t first, int64_t count, const double *variance);

/* The largest error of the covariance about `mean` of the draws `y` whose normals were the identity
 * of order n + m, relative to the two standard deviations. */
double kriged_covariance_error(const kriged *k, const double *mean, const double *y);

#endif
