#include "truth.h"

#include <math.h>
#include <stdlib.h>

#include "dense.h"

truth truth_of_matrix(int64_t n, const double *k, int64_t count, const double *lambda) {
    truth exact = {.n = n, .largest_entry = largest_magnitude(n * n, k)};
    exact.smallest_lambda = lambda[0];
    for (int64_t i = 1; i < count; i++)
        exact.smallest_lambda = fmin(exact.smallest_lambda, lambda[i]);
    exact.a = new_shifted(n, k, count, lambda);
    exact.b = new_normals(n * TRUTH_COLUMNS, 271828);
    exact.product = new_product(n, n, k, TRUTH_COLUMNS, exact.b);
    exact.solution = new_solution(n, exact.a, TRUTH_COLUMNS, exact.b, &exact.logdet, &exact.sign);
    return exact;
}

truth truth_of_kernel(const kernel_spec *spec, int64_t n, int64_t d, const double *points,
                      int64_t count, const double *lambda) {
    double *k = new_kernel_matrix(spec, n, d, points);
    truth exact = truth_of_matrix(n, k, count, lambda);
    free(k);
    return exact;
}

void truth_free(truth *exact) {
    free(exact->a);
    free(exact->b);
    free(exact->product);
    free(exact->solution);
    *exact = (truth){0};
}

/* A column of E = K~ - K has norm `tolerance` times the largest entry in each of a few levels, for
 * which 10 is allowed, and rounding adds eps |K|. For a random b, |E b| / |b| is that norm. A solve
 * multiplies it by |A^-1| <= 1 / lambda, and log det moves by tr(A^-1 E): n terms of either sign.
 */
solver_errors allowed_errors(const truth *exact, double tolerance) {
    int64_t size = exact->n * TRUTH_COLUMNS;
    double column = (10 * tolerance + 1e-15 * (double)(exact->n + 10)) * exact->largest_entry;
    double solve = column / exact->smallest_lambda + 1e-14;
    return (solver_errors){column * two_norm(size, exact->b) / two_norm(size, exact->product),
                           solve, solve,
                           solve * sqrt((double)exact->n) + 1e-14 * fabs(exact->logdet)};
}

solver_errors errors_of_results(const truth *exact, const double *product, const double *solution,
                                const invaskit_factors *factors) {
    int64_t size = exact->n * TRUTH_COLUMNS;
    double logdet = NAN;
    int sign = 0;
    MUST(invaskit_logdet(factors, &logdet, &sign));
    double *reached = new_product(exact->n, exact->n, exact->a, TRUTH_COLUMNS, solution);
    solver_errors errors = {relative_error(size, product, exact->product),
                            relative_error(size, solution, exact->solution),
                            relative_error(size, reached, exact->b),
                            sign == exact->sign ? fabs(logdet - exact->logdet) : INFINITY};
    free(reached);
    return errors;
}

solver_errors errors_of_solver(const truth *exact, const solver *s) {
    double *product = solver_multiply(s, TRUTH_COLUMNS, exact->b);
    double *solution = solver_solve(s, TRUTH_COLUMNS, exact->b);
    solver_errors errors = errors_of_results(exact, product, solution, s->factors);
    free(solution);
    free(product);
    return errors;
}
