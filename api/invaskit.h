/* libinvaskit: products, factorizations and solves with dense kernel matrices in near-linear time.
 *
 * Rules that hold for every call
 *   Status     0 is success. Above 0 is a warning: the outputs are valid. Below 0 is an error: no
 *              output and no handle was changed. invaskit_last_error() explains both.
 *   Handles    A call whose last argument is `T **` gives the caller one reference, which
 *              invaskit_T_destroy gives back. Handles keep what they need alive, so they may be
 *              destroyed in any order. Arrays and strings are copied or used before a call returns.
 *   Points     Coordinate k of point i is points[i * point_stride + k * coordinate_stride].
 *   Vectors    Columns of a column-major array with a leading dimension, in the caller's order of
 *              points. An output may be the same array as an input of the same shape.
 *   Options    NULL means the defaults. A call reads the options that concern it.
 *   Threads    Trees, matrices, factors and models never change, so threads may share them. They
 *              may share a context, options or a kernel while no call changes it.
 *   MPI        Each rank passes its own points and rows. Calls that compute are collective and
 *              return the same status on every rank; getters and destructors are local.
 */
#ifndef INVASKIT_H
#define INVASKIT_H

#include <stdint.h>

#define INVASKIT_ABI_VERSION 1

#if defined(__GNUC__) && !defined(SWIG)
#define INVASKIT_API __attribute__((visibility("default")))
#else
#define INVASKIT_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Status ---------------------------------------------------------------------------------- */

typedef int invaskit_status;

/* A number is never reused. */
enum {
    INVASKIT_SUCCESS = 0,
    INVASKIT_WARNING_INACCURATE = 1,           /* a measured error is above its limit */
    INVASKIT_WARNING_NOT_CONVERGED = 2,        /* an iteration or a fit stopped short */
    INVASKIT_ERROR_ARGUMENT = -1,              /* a NULL, a bad size or stride, a NaN */
    INVASKIT_ERROR_OPTION = -2,                /* an unknown name, or a value out of range */
    INVASKIT_ERROR_MEMORY = -3,                /* an allocation failed or would pass the limit */
    INVASKIT_ERROR_ABI = -4,                   /* header and library do not match */
    INVASKIT_ERROR_NOT_POSITIVE_DEFINITE = -5, /* a Cholesky factorization broke down */
    INVASKIT_ERROR_SINGULAR = -6,              /* the matrix has no inverse */
    INVASKIT_ERROR_CANCELLED = -7,             /* the progress callback asked to stop */
    INVASKIT_ERROR_CALLBACK = -8,              /* a kernel callback failed or gave a NaN */
    INVASKIT_ERROR_UNSUPPORTED = -9,           /* not for this form, kernel, processor or MPI */
    INVASKIT_ERROR_IO = -10,                   /* a file could not be read or written */
    INVASKIT_ERROR_FORMAT = -11,               /* saved data is truncated, altered or newer */
    INVASKIT_ERROR_MPI = -12,                  /* MPI failed, or is not running */
    INVASKIT_ERROR_OVERFLOW = -13              /* a result does not fit in a double */
};

/* This thread's last warning or error, naming the cause and the cure. Never NULL. The text stays
 * valid until the thread's next call. */
INVASKIT_API const char *invaskit_last_error(void);

/* The loaded library's version, as "major.minor.patch". */
INVASKIT_API const char *invaskit_version(void);

/* The loaded library's INVASKIT_ABI_VERSION. */
INVASKIT_API int invaskit_abi_version(void);

/* ---- Handles --------------------------------------------------------------------------------- */

typedef struct invaskit_context invaskit_context; /* threads, callbacks, the communicator */
typedef struct invaskit_options invaskit_options; /* named settings */
typedef struct invaskit_kernel invaskit_kernel;   /* a function of two points */
typedef struct invaskit_tree invaskit_tree;       /* points, partitioned, with their neighbours */
typedef struct invaskit_matrix invaskit_matrix;   /* the compressed kernel matrix K~ */
typedef struct invaskit_factors invaskit_factors; /* a factorization of A = K~ + diag(lambda) */
typedef struct invaskit_ridge invaskit_ridge;     /* a kernel ridge regression or classifier */
typedef struct invaskit_gp invaskit_gp;           /* a Gaussian process given its data */

/* Each gives back one reference. NULL is allowed. */
INVASKIT_API void invaskit_context_destroy(invaskit_context *context);
INVASKIT_API void invaskit_options_destroy(invaskit_options *options);
INVASKIT_API void invaskit_kernel_destroy(invaskit_kernel *kernel);
INVASKIT_API void invaskit_tree_destroy(invaskit_tree *tree);
INVASKIT_API void invaskit_matrix_destroy(invaskit_matrix *matrix);
INVASKIT_API void invaskit_factors_destroy(invaskit_factors *factors);
INVASKIT_API void invaskit_ridge_destroy(invaskit_ridge *ridge);
INVASKIT_API void invaskit_gp_destroy(invaskit_gp *gp);

/* Each reads a result by name: a size, a rank, bytes, seconds, flops or an error estimate.
 * docs/interface.md lists the names. An unknown name is an error that suggests the nearest. */
INVASKIT_API invaskit_status invaskit_context_get(const invaskit_context *context, const char *name,
                                                  double *value);
INVASKIT_API invaskit_status invaskit_tree_get(const invaskit_tree *tree, const char *name,
                                               double *value);
INVASKIT_API invaskit_status invaskit_matrix_get(const invaskit_matrix *matrix, const char *name,
                                                 double *value);
INVASKIT_API invaskit_status invaskit_factors_get(const invaskit_factors *factors, const char *name,
                                                  double *value);
INVASKIT_API invaskit_status invaskit_ridge_get(const invaskit_ridge *ridge, const char *name,
                                                double *value);
INVASKIT_API invaskit_status invaskit_gp_get(const invaskit_gp *gp, const char *name,
                                             double *value);

/* Each gives the name of a result (from 0), in no promised order. The text lives as long as the
 * handle. NULL past the last. */
INVASKIT_API const char *invaskit_context_result_name(const invaskit_context *context,
                                                      int64_t index);
INVASKIT_API const char *invaskit_tree_result_name(const invaskit_tree *tree, int64_t index);
INVASKIT_API const char *invaskit_matrix_result_name(const invaskit_matrix *matrix, int64_t index);
INVASKIT_API const char *invaskit_factors_result_name(const invaskit_factors *factors,
                                                      int64_t index);
INVASKIT_API const char *invaskit_ridge_result_name(const invaskit_ridge *ridge, int64_t index);
INVASKIT_API const char *invaskit_gp_result_name(const invaskit_gp *gp, int64_t index);

/* ---- Options --------------------------------------------------------------------------------- */

/* Makes a set of options, all at their defaults. */
INVASKIT_API invaskit_status invaskit_options_create(invaskit_options **options);

/* Each sets one option. An integer may be given for a real. */
INVASKIT_API invaskit_status invaskit_options_set_int(invaskit_options *options, const char *name,
                                                      int64_t value);
INVASKIT_API invaskit_status invaskit_options_set_real(invaskit_options *options, const char *name,
                                                       double value);
INVASKIT_API invaskit_status invaskit_options_set_string(invaskit_options *options,
                                                         const char *name, const char *value);

/* The table of options. `field` is "name", "type" ("int", "real" or "string"), "range", "default"
 * or "help". Returns static text, or NULL past the last option (from 0) or for another field. */
INVASKIT_API const char *invaskit_option_info(int64_t index, const char *field);

/* ---- Context --------------------------------------------------------------------------------- */

/* Told the phase and the share of it that is done, in [0, 1]. Nonzero cancels the call. */
typedef int (*invaskit_progress_fn)(void *user, const char *phase, double fraction);

/* Given one line of diagnostics, without a newline. */
typedef void (*invaskit_log_fn)(void *user, const char *message);

/* Makes a context for one process. Pass INVASKIT_ABI_VERSION. */
INVASKIT_API invaskit_status invaskit_context_create(int abi_version, invaskit_context **context);

/* Applies the options threads, pin, simd and memory_limit to later calls, also on handles that
 * exist; those not set go back to their defaults. Like the two setters below it is local, and must
 * not overlap another call that uses the context. */
INVASKIT_API invaskit_status invaskit_context_configure(invaskit_context *context,
                                                        const invaskit_options *options);

/* Each installs a callback, or removes it when NULL. It runs on the thread that called the library
 * and must return: no longjmp, no exception. Until it is replaced or removed, the callback and
 * `user` must stay valid for calls on any handle made from the context. */
INVASKIT_API invaskit_status invaskit_context_set_progress(invaskit_context *context,
                                                           invaskit_progress_fn progress,
                                                           void *user);
INVASKIT_API invaskit_status invaskit_context_set_log(invaskit_context *context,
                                                      invaskit_log_fn log, void *user);

/* Where thread number `thread` (from 0) runs when pinned: the system's CPU and NUMA node numbers.
 */
INVASKIT_API invaskit_status invaskit_context_placement(const invaskit_context *context,
                                                        int64_t thread, int64_t *cpu,
                                                        int64_t *numa_node);

/* The instruction set in use: "avx512", "avx2" or "portable". Static text; NULL for a bad handle.
 */
INVASKIT_API const char *invaskit_context_simd(const invaskit_context *context);

/* ---- Kernels --------------------------------------------------------------------------------- */

/* Fills block[i + j * ld] = k(x_i, y_j) for m points x and n points y, each a run of d coordinates
 * (on the sphere, x, y and z stand for longitude and latitude). Nonzero fails the call. */
typedef int (*invaskit_block_fn)(void *user, int64_t d, int64_t m, const double *x, int64_t n,
                                 const double *y, double *block, int64_t ld);

enum {
    INVASKIT_KERNEL_SYMMETRIC = 1,  /* symmetric and positive semidefinite */
    INVASKIT_KERNEL_THREAD_SAFE = 2 /* may run on the library's threads, several at once */
};

/* Makes a kernel. With r the distance and l = "lengthscale", it is "variance" times
 *   "gaussian"            exp(-r^2 / 2l^2)
 *   "exponential"         exp(-r / l)
 *   "matern"              Matern of order nu = "smoothness" at sqrt(2 nu) r / l, or at r / "range"
 *   "rational_quadratic"  (1 + r^2 / (2 alpha l^2))^-alpha, with alpha = "alpha"
 *   "polynomial"          (x.y / l^2 + "offset")^"degree"
 * Defaults: smoothness 1.5, degree 2, all others 1. */
INVASKIT_API invaskit_status invaskit_kernel_create(const char *family, invaskit_kernel **kernel);

/* Makes a kernel of "variance" times a callback. `flags` is a sum of INVASKIT_KERNEL_ values. The
 * callback must return: no longjmp, no exception. It and `user` must stay valid for calls on any
 * handle made from the kernel, however indirectly; no destructor uses them. */
INVASKIT_API invaskit_status invaskit_kernel_create_callback(invaskit_block_fn block, void *user,
                                                             int flags, invaskit_kernel **kernel);

/* Makes the sum of copies of two kernels, with at most 8 terms in all. A parameter of a sum is
 * named with its term's number, from 1: "2.lengthscale". */
INVASKIT_API invaskit_status invaskit_kernel_create_sum(const invaskit_kernel *first,
                                                        const invaskit_kernel *second,
                                                        invaskit_kernel **kernel);

/* Sets a parameter. "lengthscale" and "range" replace each other, and take one value or one per
 * coordinate (on the sphere, one for both angles and one per further coordinate). "bandwidths"
 * takes one value a point, which multiplies the lengthscale in that point's column: the kernel is
 * then not symmetric. All others take one value. */
INVASKIT_API invaskit_status invaskit_kernel_set(invaskit_kernel *kernel, const char *name,
                                                 int64_t count, const double *values);

/* Reads a parameter: how many values it has (0 for "range", "lengthscale" or "bandwidths" when not
 * in use), and the first `capacity` of them. */
INVASKIT_API invaskit_status invaskit_kernel_get(const invaskit_kernel *kernel, const char *name,
                                                 int64_t capacity, double *values, int64_t *count);

/* The family of a term (from 1), or "callback". Static text; NULL past the last term. */
INVASKIT_API const char *invaskit_kernel_family(const invaskit_kernel *kernel, int64_t term);

/* Keeps a parameter within [lower, upper] in invaskit_gp_fit. */
INVASKIT_API invaskit_status invaskit_kernel_bound(invaskit_kernel *kernel, const char *name,
                                                   double lower, double upper);

/* Holds a parameter at its value in invaskit_gp_fit (fixed != 0), or frees it. "smoothness" starts
 * out held, and "degree" always is. */
INVASKIT_API invaskit_status invaskit_kernel_fix(invaskit_kernel *kernel, const char *name,
                                                 int fixed);

/* ---- The solver ------------------------------------------------------------------------------ */

/* Copies n points of d coordinates, partitions them and finds their neighbours.
 * Options: leaf_size, neighbors, seed, split, geometry, radius. */
INVASKIT_API invaskit_status invaskit_tree_create(invaskit_context *context, int64_t n, int64_t d,
                                                  const double *points, int64_t point_stride,
                                                  int64_t coordinate_stride,
                                                  const invaskit_options *options,
                                                  invaskit_tree **tree);

/* Compresses the kernel matrix K of the tree's points into K~. Warns with
 * INVASKIT_WARNING_INACCURATE if it misses the tolerance for any reason but a rank that the caller
 * set. Options: tolerance, max_rank, fixed_rank, form, seed. */
INVASKIT_API invaskit_status invaskit_skeletonize(invaskit_tree *tree,
                                                  const invaskit_kernel *kernel,
                                                  const invaskit_options *options,
                                                  invaskit_matrix **matrix);

/* y = K~ x. */
INVASKIT_API invaskit_status invaskit_matvec(const invaskit_matrix *matrix, int64_t nrhs,
                                             const double *x, int64_t ldx, double *y, int64_t ldy);

/* Factors A = K~ + diag(lambda); count is 1 or n, and no value is negative. Then solves for a probe
 * and measures its residual with exact rows of K: the result "residual_estimate". Above
 * residual_limit the status is INVASKIT_WARNING_INACCURATE. Options: residual_limit, seed. */
INVASKIT_API invaskit_status invaskit_factor(invaskit_matrix *matrix, int64_t count,
                                             const double *lambda, const invaskit_options *options,
                                             invaskit_factors **factors);

/* x = A^-1 b. */
INVASKIT_API invaskit_status invaskit_solve(const invaskit_factors *factors, int64_t nrhs,
                                            const double *b, int64_t ldb, double *x, int64_t ldx);

/* det A = sign exp(log_abs). `sign` may be NULL only for the symmetric form, where it is 1. */
INVASKIT_API invaskit_status invaskit_logdet(const invaskit_factors *factors, double *log_abs,
                                             int *sign);

/* ---- Kernel sums ----------------------------------------------------------------------------- */

/* y = K x, exact to rounding, without storing K. */
INVASKIT_API invaskit_status invaskit_exact_matvec(const invaskit_tree *tree,
                                                   const invaskit_kernel *kernel, int64_t nrhs,
                                                   const double *x, int64_t ldx, double *y,
                                                   int64_t ldy);

/* y = K(points, tree) x at m new points, exact to rounding, without storing K. */
INVASKIT_API invaskit_status invaskit_exact_predict(const invaskit_tree *tree,
                                                    const invaskit_kernel *kernel, int64_t m,
                                                    const double *points, int64_t point_stride,
                                                    int64_t coordinate_stride, int64_t nrhs,
                                                    const double *x, int64_t ldx, double *y,
                                                    int64_t ldy);

/* y = K x by the ASKIT treecode: a point meets its own leaf exactly and other nodes through their
 * skeletons. With corrected != 0 it meets the leaves of its neighbours exactly too (K~ + S). */
INVASKIT_API invaskit_status invaskit_treecode_matvec(const invaskit_matrix *matrix, int corrected,
                                                      int64_t nrhs, const double *x, int64_t ldx,
                                                      double *y, int64_t ldy);

/* The same treecode at m new points. A skeleton holds only for points like the data. */
INVASKIT_API invaskit_status invaskit_treecode_predict(const invaskit_matrix *matrix, int corrected,
                                                       int64_t m, const double *points,
                                                       int64_t point_stride,
                                                       int64_t coordinate_stride, int64_t nrhs,
                                                       const double *x, int64_t ldx, double *y,
                                                       int64_t ldy);

/* ---- Iterations and errors ------------------------------------------------------------------- */
/* Here M is what the option `operator` names: "exact" (K), "compressed" (K~), "corrected" (K~ + S).
 */

/* Solves (M + diag(lambda)) x = b to the relative `residual`, by CG or restarted GMRES, or warns
 * with INVASKIT_WARNING_NOT_CONVERGED. `preconditioner` is any factorization on the same points, or
 * NULL. For each column, `iterations` and `residuals` (either may be NULL) get the steps taken and
 * the true relative residual. Options: operator, method, max_iterations, restart. */
INVASKIT_API invaskit_status invaskit_iterate(const invaskit_matrix *matrix, int64_t count,
                                              const double *lambda,
                                              const invaskit_factors *preconditioner,
                                              double residual, const invaskit_options *options,
                                              int64_t nrhs, const double *b, int64_t ldb, double *x,
                                              int64_t ldx, int64_t *iterations, double *residuals);

/* epsilon_M = |K w - M w| / |K w| for a random w, on sampled rows. Here `operator` defaults to
 * "compressed". Options: operator, sample_rows, seed. */
INVASKIT_API invaskit_status invaskit_matvec_error(const invaskit_matrix *matrix,
                                                   const invaskit_options *options, double *error);

/* epsilon_I = |w - A^-1 A w| / |w| for a random w. Options: seed. */
INVASKIT_API invaskit_status invaskit_inverse_error(const invaskit_factors *factors,
                                                    const invaskit_options *options, double *error);

/* rho = |b - (M + diag(lambda)) x| / |b| for each column; with the exact K, on sampled rows.
 * Options: operator, sample_rows, seed. */
INVASKIT_API invaskit_status invaskit_residual(const invaskit_matrix *matrix, int64_t count,
                                               const double *lambda,
                                               const invaskit_options *options, int64_t nrhs,
                                               const double *b, int64_t ldb, const double *x,
                                               int64_t ldx, double *residuals);

/* ---- Kernel ridge regression ----------------------------------------------------------------- */

/* Solves (K + lambda I) w = targets to the relative `residual` with the exact K, choosing the
 * method, the tolerance and the ranks. The result "residual" is what was reached; short of the
 * wish, the status is INVASKIT_WARNING_NOT_CONVERGED. Options: those of invaskit_tree_create,
 * invaskit_skeletonize and invaskit_iterate, which override its choices when set. */
INVASKIT_API invaskit_status invaskit_ridge_fit(invaskit_context *context, int64_t n, int64_t d,
                                                const double *points, int64_t point_stride,
                                                int64_t coordinate_stride, int64_t nrhs,
                                                const double *targets, int64_t ldt,
                                                const invaskit_kernel *kernel, double lambda,
                                                double residual, const invaskit_options *options,
                                                invaskit_ridge **ridge);

/* The same for n class labels, as targets of +-1: one column for two classes (+1 for the larger
 * label), otherwise one column a class, against all the others. */
INVASKIT_API invaskit_status invaskit_ridge_fit_classes(
    invaskit_context *context, int64_t n, int64_t d, const double *points, int64_t point_stride,
    int64_t coordinate_stride, const int64_t *labels, const invaskit_kernel *kernel, double lambda,
    double residual, const invaskit_options *options, invaskit_ridge **ridge);

/* Fits the same data with another lambda, reusing the tree and the skeletons. The model's options
 * hold, apart from those set in `options`; those of invaskit_tree_create have no effect. */
INVASKIT_API invaskit_status invaskit_ridge_refit(const invaskit_ridge *ridge, double lambda,
                                                  double residual, const invaskit_options *options,
                                                  invaskit_ridge **refitted);

/* y = K(points, data) w at m new points: as many columns as the result "outputs". */
INVASKIT_API invaskit_status invaskit_ridge_predict(const invaskit_ridge *ridge, int64_t m,
                                                    const double *points, int64_t point_stride,
                                                    int64_t coordinate_stride, double *y,
                                                    int64_t ldy);

/* A classifier's labels for m new points. */
INVASKIT_API invaskit_status invaskit_ridge_classify(const invaskit_ridge *ridge, int64_t m,
                                                     const double *points, int64_t point_stride,
                                                     int64_t coordinate_stride, int64_t *labels);

/* The weights w: n rows, and as many columns as the result "outputs". */
INVASKIT_API invaskit_status invaskit_ridge_weights(const invaskit_ridge *ridge, double *weights,
                                                    int64_t ldw);

/* A classifier's labels in rising order: as many as the result "classes". */
INVASKIT_API invaskit_status invaskit_ridge_classes(const invaskit_ridge *ridge, int64_t *labels);

/* ---- Square root and selected inversion (symmetric form) ------------------------------------- */

enum { INVASKIT_SQRT_TRANSPOSE = 1, INVASKIT_SQRT_INVERSE = 2 };

/* y = W x, where W W' = A. `flags` is a sum of INVASKIT_SQRT_ values, for W', W^-1 or W^-T. W x for
 * standard normal x is a draw from N(0, A). */
INVASKIT_API invaskit_status invaskit_sqrt_apply(const invaskit_factors *factors, int flags,
                                                 int64_t nrhs, const double *x, int64_t ldx,
                                                 double *y, int64_t ldy);

/* Fills nsim columns with draws from N(0, A). The same seed gives the same draws. */
INVASKIT_API invaskit_status invaskit_simulate(const invaskit_factors *factors, int64_t seed,
                                               int64_t nsim, double *y, int64_t ldy);

/* The n diagonal entries of A^-1. */
INVASKIT_API invaskit_status invaskit_inverse_diagonal(const invaskit_factors *factors,
                                                       double *diagonal);

/* For n values y of mean zero: each value less its prediction from all the others, the variance of
 * that difference, and the effective degrees of freedom tr(K~ A^-1). Any output may be NULL, and
 * so may y if `residuals` is. */
INVASKIT_API invaskit_status invaskit_leave_one_out(const invaskit_factors *factors,
                                                    const double *y, double *residuals,
                                                    double *variances, double *degrees_of_freedom);

/* ---- Gaussian processes ---------------------------------------------------------------------- */
/* The model is y ~ N(X beta, K + diag(nugget)). X is the n by p `design`, and p may be 0. `count`
 * is 1 or n. The parameters are the kernel's in order, then "nugget": the value itself, or with n
 * values a factor on them all that starts at 1. */

/* Evaluates the model at the given parameters: beta by generalised least squares, and the result
 * "log_likelihood". Options: likelihood, and those of invaskit_skeletonize and invaskit_factor. */
INVASKIT_API invaskit_status invaskit_gp_create(invaskit_tree *tree, const invaskit_kernel *kernel,
                                                int64_t count, const double *nugget,
                                                const double *y, int64_t p, const double *design,
                                                int64_t ldd, const invaskit_options *options,
                                                invaskit_gp **gp);

/* Maximises the likelihood. A kernel parameter that was never set starts from a value taken from
 * the data, as does the nugget when count is 0. Options: as above, and fix_nugget, nugget_lower,
 * nugget_upper, max_iterations, fit_tolerance. */
INVASKIT_API invaskit_status invaskit_gp_fit(invaskit_tree *tree, const invaskit_kernel *kernel,
                                             int64_t count, const double *nugget, const double *y,
                                             int64_t p, const double *design, int64_t ldd,
                                             const invaskit_options *options, invaskit_gp **gp);

/* The name of a parameter (from 0), such as "variance" or "2.lengthscale[1]". The text lives as
 * long as the model. NULL past the last; the result "parameters" is their number. */
INVASKIT_API const char *invaskit_gp_parameter_name(const invaskit_gp *gp, int64_t index);

/* The values of all the parameters. */
INVASKIT_API invaskit_status invaskit_gp_parameters(const invaskit_gp *gp, double *values);

/* The derivative of the log-likelihood in each parameter. */
INVASKIT_API invaskit_status invaskit_gp_gradient(const invaskit_gp *gp, double *gradient);

/* Evaluates the same data at other parameter values, for the caller's own optimiser. */
INVASKIT_API invaskit_status invaskit_gp_update(const invaskit_gp *gp, const double *values,
                                                invaskit_gp **updated);

/* The p coefficients beta and their p by p covariance. Either may be NULL. */
INVASKIT_API invaskit_status invaskit_gp_coefficients(const invaskit_gp *gp, double *coefficients,
                                                      double *covariance, int64_t ldc);

/* The n values y less the kriged mean at their points. */
INVASKIT_API invaskit_status invaskit_gp_residuals(const invaskit_gp *gp, double *residuals);

/* As invaskit_leave_one_out, with beta estimated anew for each point left out. */
INVASKIT_API invaskit_status invaskit_gp_leave_one_out(const invaskit_gp *gp, double *residuals,
                                                       double *variances,
                                                       double *degrees_of_freedom);

/* A copy of the kernel at the model's parameters. */
INVASKIT_API invaskit_status invaskit_gp_kernel(const invaskit_gp *gp, invaskit_kernel **kernel);

/* A reference to the model's factorization. */
INVASKIT_API invaskit_status invaskit_gp_factors(const invaskit_gp *gp, invaskit_factors **factors);

/* Kriging at m new points with their m by p design. The variance includes the uncertainty of beta
 * and leaves out the nugget. Either output may be NULL. */
INVASKIT_API invaskit_status invaskit_gp_predict(const invaskit_gp *gp, int64_t m,
                                                 const double *points, int64_t point_stride,
                                                 int64_t coordinate_stride, const double *design,
                                                 int64_t ldd, double *mean, double *variance);

/* Fills nsim columns with draws at m new points given the data, with the mean and variance of
 * invaskit_gp_predict. `normals` has n + m rows of standard normals a draw; when it is NULL they
 * come from `seed`. */
INVASKIT_API invaskit_status invaskit_gp_simulate(const invaskit_gp *gp, int64_t m,
                                                  const double *points, int64_t point_stride,
                                                  int64_t coordinate_stride, const double *design,
                                                  int64_t ldd, int64_t seed, int64_t nsim,
                                                  const double *normals, int64_t ldn, double *y,
                                                  int64_t ldy);

/* ---- Saving and loading ---------------------------------------------------------------------- */
/* The format is in docs/file-format.md. Callback kernels and handles on several ranks give
 * INVASKIT_ERROR_UNSUPPORTED. */

/* Each writes a file atomically: `path` holds either its old content or all of the new. */
INVASKIT_API invaskit_status invaskit_factors_save(const invaskit_factors *factors,
                                                   const char *path);
INVASKIT_API invaskit_status invaskit_ridge_save(const invaskit_ridge *ridge, const char *path);
INVASKIT_API invaskit_status invaskit_gp_save(const invaskit_gp *gp, const char *path);

/* Each reads such a file into a new handle. */
INVASKIT_API invaskit_status invaskit_factors_load(invaskit_context *context, const char *path,
                                                   invaskit_factors **factors);
INVASKIT_API invaskit_status invaskit_ridge_load(invaskit_context *context, const char *path,
                                                 invaskit_ridge **ridge);
INVASKIT_API invaskit_status invaskit_gp_load(invaskit_context *context, const char *path,
                                              invaskit_gp **gp);

/* Each writes the same bytes to memory and their number to `size`. A NULL buffer asks only for the
 * size; otherwise too small a capacity is an error. */
INVASKIT_API invaskit_status invaskit_factors_serialize(const invaskit_factors *factors,
                                                        int64_t capacity, void *buffer,
                                                        int64_t *size);
INVASKIT_API invaskit_status invaskit_ridge_serialize(const invaskit_ridge *ridge, int64_t capacity,
                                                      void *buffer, int64_t *size);
INVASKIT_API invaskit_status invaskit_gp_serialize(const invaskit_gp *gp, int64_t capacity,
                                                   void *buffer, int64_t *size);

/* Each reads such bytes into a new handle. */
INVASKIT_API invaskit_status invaskit_factors_deserialize(invaskit_context *context, int64_t size,
                                                          const void *buffer,
                                                          invaskit_factors **factors);
INVASKIT_API invaskit_status invaskit_ridge_deserialize(invaskit_context *context, int64_t size,
                                                        const void *buffer, invaskit_ridge **ridge);
INVASKIT_API invaskit_status invaskit_gp_deserialize(invaskit_context *context, int64_t size,
                                                     const void *buffer, invaskit_gp **gp);

#ifdef __cplusplus
}
#endif

#endif
