/* A Gaussian process by its dense formulas, and the library's model of the same data. */
#ifndef SUPPORT_GP_REFERENCE_H
#define SUPPORT_GP_REFERENCE_H

#include "handles.h"

enum { GP_MOST_PARAMETERS = 24, GP_MOST_COLUMNS = 4 };

/* y ~ N(X beta, K + nugget diag(noise)). The design has 1 and the first p - 1 coordinates. */
typedef struct {
    kernel_spec spec;
    int64_t n, d, p;
    double *points, *design, *y;
    double *noise; /* NULL for ones */
    double nugget;
    bool restricted;
} gp_case;

/* Takes over `points` and `noise`, and draws y from the model. */
gp_case gp_case_draw(kernel_spec spec, int64_t n, int64_t d, double *points, int64_t p,
                     double nugget, double *noise);
void gp_case_free(gp_case *c);

/* Pointers to the case's parameters, in the library's order. Returns their number. */
int gp_case_parameters(gp_case *c, double *places[GP_MOST_PARAMETERS]);

typedef struct {
    double log_likelihood, log_det;
    double beta[GP_MOST_COLUMNS], covariance[GP_MOST_COLUMNS * GP_MOST_COLUMNS];
    double *inverse;   /* A^-1 */
    double *precision; /* A^-1 - A^-1 X covariance X' A^-1 */
    double *alpha;     /* precision y */
} gp_answers;

gp_answers gp_answers_of(const gp_case *c);
void gp_answers_free(gp_answers *answers);
double dense_log_likelihood(const gp_case *c);

/* The gradient and its trace terms tr(A^-1 dA) / 2, with dA by central differences. Returns the
 * number of parameters. */
int dense_gradient(const gp_case *c, const gp_answers *answers, double *gradient, double *traces);

/* The library's model of rows [first, first + count), with more settings. A NULL context stands
 * for a new serial one. */
invaskit_gp *make_gp(invaskit_context *context, const gp_case *c, int64_t first, int64_t count,
                     const char *settings);

/* The same by invaskit_gp_fit from `kernel`, with the case's nuggets as the start if `with_nugget`.
 */
invaskit_status fit_gp(invaskit_context *context, const gp_case *c, int64_t first, int64_t count,
                       const invaskit_kernel *kernel, bool with_nugget, const char *settings,
                       invaskit_gp **gp);

double gp_result(const invaskit_gp *gp, const char *name);
/* The value of the parameter with that name. */
double gp_parameter(const invaskit_gp *gp, const char *name);
/* The case at the model's parameters. It shares the arrays. */
gp_case gp_case_at(const gp_case *c, const invaskit_gp *gp);

#endif
