#include "gp_reference.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "dense.h"

static double *new_nuggets(const gp_case *c) {
    double *nuggets = new_filled(c->n, c->nugget);
    for (int64_t i = 0; c->noise && i < c->n; i++)
        nuggets[i] *= c->noise[i];
    return nuggets;
}

static double *new_covariance(const gp_case *c) {
    double *a = new_kernel_matrix(&c->spec, c->n, c->d, c->points);
    double *nuggets = new_nuggets(c);
    cblas_daxpy((int)c->n, 1, nuggets, 1, a, (int)c->n + 1);
    free(nuggets);
    return a;
}

static double *new_cholesky(const gp_case *c) {
    double *l = new_covariance(c);
    if (LAPACKE_dpotrf(LAPACK_COL_MAJOR, 'L', (int)c->n, l, (int)c->n) != 0)
        give_up("the dense covariance is not positive definite");
    return l;
}

gp_case gp_case_draw(kernel_spec spec, int64_t n, int64_t d, double *points, int64_t p,
                     double nugget, double *noise) {
    gp_case c = {spec, n,      d,    p, points, new_filled(n * p, 1), new_normals(n, 77),
                 NULL, nugget, false};
    c.noise = noise;
    double *l = new_cholesky(&c);
    cblas_dtrmv(CblasColMajor, CblasLower, CblasNoTrans, CblasNonUnit, (int)n, l, (int)n, c.y, 1);
    for (int64_t j = 0; j < p; j++) {
        if (j > 0)
            cblas_dcopy((int)n, points + j - 1, (int)d, c.design + j * n, 1);
        cblas_daxpy((int)n, 3 - (double)j, c.design + j * n, 1, c.y, 1);
    }
    free(l);
    return c;
}

void gp_case_free(gp_case *c) {
    free(c->points);
    free(c->design);
    free(c->y);
    free(c->noise);
}

int gp_case_parameters(gp_case *c, double *places[GP_MOST_PARAMETERS]) {
    int count = 0;
    for (int t = 0; t < c->spec.term_count; t++) {
        kernel_term *term = &c->spec.terms[t];
        if (count + term->scale_count + 3 > GP_MOST_PARAMETERS)
            give_up("too many parameters");
        places[count++] = &term->variance;
        for (int64_t k = 0; k < term->scale_count; k++)
            places[count++] = &term->scales[k];
        double *const shapes[FAMILIES] = {[FAMILY_MATERN] = &term->smoothness,
                                          [FAMILY_RATIONAL_QUADRATIC] = &term->alpha,
                                          [FAMILY_POLYNOMIAL] = &term->offset};
        if (shapes[term->family])
            places[count++] = shapes[term->family];
    }
    places[count++] = &c->nugget;
    return count;
}

/* Returns log det X' A^-1 X. */
static double estimate_mean(const gp_case *c, gp_answers *answers) {
    const int n = (int)c->n, p = (int)c->p;
    double information[GP_MOST_COLUMNS * GP_MOST_COLUMNS];
    double *solved = new_product(n, n, answers->inverse, p, c->design);
    cblas_dgemm(CblasColMajor, CblasTrans, CblasNoTrans, p, p, n, 1, c->design, n, solved, n, 0,
                information, p);
    double *covariance = new_inverse(p, information);
    double *weights = new_product(n, p, solved, p, covariance);
    memcpy(answers->covariance, covariance, sizeof(double) * p * p);
    cblas_dgemv(CblasColMajor, CblasTrans, n, p, 1, weights, n, c->y, 1, 0, answers->beta, 1);
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasTrans, n, n, p, -1, weights, n, solved, n, 1,
                answers->precision, n);
    free(solved);
    free(covariance);
    free(weights);
    return dense_logdet(p, information, NULL);
}

gp_answers gp_answers_of(const gp_case *c) {
    const int64_t n = c->n;
    gp_answers answers = {.inverse = new_cholesky(c)};
    for (int64_t i = 0; i < n; i++)
        answers.log_det += 2 * log(answers.inverse[i * (n + 1)]);
    LAPACKE_dpotri(LAPACK_COL_MAJOR, 'L', (int)n, answers.inverse, (int)n);
    for (int64_t j = 0; j < n; j++)
        for (int64_t i = 0; i < j; i++)
            answers.inverse[i + j * n] = answers.inverse[j + i * n];
    answers.precision = new_copy(n * n, answers.inverse);
    const double restriction =
        c->p > 0 ? estimate_mean(c, &answers) - (double)c->p * log(2 * M_PI) : 0;
    answers.alpha = new_product(n, n, answers.precision, 1, c->y);
    answers.log_likelihood = -((double)n * log(2 * M_PI) + answers.log_det +
                               dot_product(n, c->y, answers.alpha) + c->restricted * restriction) /
                             2;
    return answers;
}

void gp_answers_free(gp_answers *answers) {
    free(answers->inverse);
    free(answers->precision);
    free(answers->alpha);
}

double dense_log_likelihood(const gp_case *c) {
    gp_answers answers = gp_answers_of(c);
    gp_answers_free(&answers);
    return answers.log_likelihood;
}

static double *new_derivative(const gp_case *c, double *parameter) {
    const double value = *parameter;
    const double step = value == 0 ? 1e-6 : 2e-5 * value;
    *parameter = value + step;
    double *upper = new_covariance(c);
    *parameter = value - step;
    double *lower = new_covariance(c);
    *parameter = value;
    for (int64_t i = 0; i < c->n * c->n; i++)
        upper[i] = (upper[i] - lower[i]) / (2 * step);
    free(lower);
    return upper;
}

int dense_gradient(const gp_case *c, const gp_answers *answers, double *gradient, double *traces) {
    gp_case moved = *c;
    double *places[GP_MOST_PARAMETERS];
    const int count = gp_case_parameters(&moved, places);
    for (int i = 0; i < count; i++) {
        double *derivative = new_derivative(&moved, places[i]);
        double *applied = new_product(c->n, c->n, derivative, 1, answers->alpha);
        traces[i] = dot_product(c->n * c->n, derivative,
                                c->restricted ? answers->precision : answers->inverse) /
                    2;
        gradient[i] = dot_product(c->n, answers->alpha, applied) / 2 - traces[i];
        free(derivative);
        free(applied);
    }
    return count;
}

static solver open_rows(invaskit_context *context, const gp_case *c, int64_t first, int64_t count,
                        const char *settings) {
    solver s = solver_open(context, &c->spec, count, c->d, c->points + first * c->d, settings);
    apply_settings(s.options, c->restricted ? "likelihood=reml" : "");
    return s;
}

invaskit_gp *make_gp(invaskit_context *context, const gp_case *c, int64_t first, int64_t count,
                     const char *settings) {
    solver s = open_rows(context, c, first, count, settings);
    double *nuggets = new_nuggets(c);
    invaskit_gp *gp = NULL;
    MUST(invaskit_gp_create(s.tree, s.kernel, c->noise ? count : 1,
                            nuggets + (c->noise ? first : 0), c->y + first, c->p, c->design + first,
                            c->n, s.options, &gp));
    free(nuggets);
    solver_close(&s);
    return gp;
}

invaskit_status fit_gp(invaskit_context *context, const gp_case *c, int64_t first, int64_t count,
                       const invaskit_kernel *kernel, bool with_nugget, const char *settings,
                       invaskit_gp **gp) {
    solver s = open_rows(context, c, first, count, settings);
    const invaskit_status status =
        invaskit_gp_fit(s.tree, kernel, with_nugget * (c->noise ? count : 1),
                        c->noise ? c->noise + first : &c->nugget, c->y + first, c->p,
                        c->design + first, c->n, s.options, gp);
    solver_close(&s);
    return status;
}

double gp_result(const invaskit_gp *gp, const char *name) {
    double value = NAN;
    MUST(invaskit_gp_get(gp, name, &value));
    return value;
}

double gp_parameter(const invaskit_gp *gp, const char *name) {
    double values[GP_MOST_PARAMETERS];
    MUST(invaskit_gp_parameters(gp, values));
    for (int64_t i = 0; invaskit_gp_parameter_name(gp, i); i++)
        if (strcmp(invaskit_gp_parameter_name(gp, i), name) == 0)
            return values[i];
    give_up("the model has no parameter \"%s\"", name);
}

gp_case gp_case_at(const gp_case *c, const invaskit_gp *gp) {
    gp_case moved = *c;
    double values[GP_MOST_PARAMETERS];
    double *places[GP_MOST_PARAMETERS];
    const int count = gp_case_parameters(&moved, places);
    MUST(invaskit_gp_parameters(gp, values));
    for (int i = 0; i < count; i++)
        *places[i] = values[i];
    return moved;
}
