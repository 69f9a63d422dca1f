/* The library's handles from short texts. Whatever fails here gives up. */
#ifndef SUPPORT_HANDLES_H
#define SUPPORT_HANDLES_H

#include "reference.h"

/* The values of the option `form` that a test of both forms runs over. */
extern const char *const forms[];
extern const int form_count;

/* Sets each option of "tolerance=1e-6 form=symmetric", by its type in the library's table. */
void apply_settings(invaskit_options *options, const char *settings);

/* New options from such a text, after printf. */
invaskit_options *make_options(const char *format, ...) PRINTF_LIKE(1);

/* A serial context, configured by such a text. */
invaskit_context *make_context(const char *settings);
void configure_context(invaskit_context *context, const char *settings);

/* A result by name. */
double context_result(const invaskit_context *context, const char *name);
double tree_result(const invaskit_tree *tree, const char *name);
double matrix_result(const invaskit_matrix *matrix, const char *name);
double factors_result(const invaskit_factors *factors, const char *name);

/* The handles of one problem. */
typedef struct {
    int64_t n; /* this rank's */
    invaskit_options *options;
    invaskit_kernel *kernel;
    invaskit_tree *tree;
    invaskit_matrix *matrix;
    invaskit_factors *factors;
} solver;

/* Makes the options, kernel and tree. The geometry follows the spec. A NULL context stands for a
 * new serial one, configured by the settings. */
solver solver_open(invaskit_context *context, const kernel_spec *spec, int64_t n, int64_t d,
                   const double *points, const char *settings);

/* Replaces the kernel by a callback. */
void solver_use_callback(solver *s, invaskit_block_fn block, void *user, int flags);

/* Applies more settings, and replaces the matrix. */
void solver_compress(solver *s, const char *settings);

/* Replaces the factors, compressing first if there is no matrix. Returns any status. */
invaskit_status solver_factor(solver *s, int64_t count, const double *lambda);

/* K~ x and A^-1 b for packed columns; free() them. */
double *solver_multiply(const solver *s, int64_t nrhs, const double *x);
double *solver_solve(const solver *s, int64_t nrhs, const double *b);
double solver_logdet(const solver *s);

void solver_close(solver *s);

#endif
