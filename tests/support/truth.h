/* The exact answers to one problem, and how far the library's are from them. */
#ifndef SUPPORT_TRUTH_H
#define SUPPORT_TRUTH_H

#include "handles.h"

enum { TRUTH_COLUMNS = 2 };

typedef struct {
    int64_t n;
    double largest_entry; /* of K */
    double smallest_lambda;
    double *a;        /* K + diag(lambda) */
    double *b;        /* TRUTH_COLUMNS columns of standard normals */
    double *product;  /* K b */
    double *solution; /* A^-1 b */
    double logdet;
    int sign;
} truth;

typedef struct {
    double matvec;   /* |K~ b - K b| / |K b| */
    double solve;    /* |x - A^-1 b| / |A^-1 b| */
    double residual; /* |A x - b| / |b| */
    double logdet;   /* absolute; infinite for a wrong sign */
} solver_errors;

truth truth_of_matrix(int64_t n, const double *k, int64_t count, const double *lambda);
truth truth_of_kernel(const kernel_spec *spec, int64_t n, int64_t d, const double *points,
                      int64_t count, const double *lambda);
void truth_free(truth *exact);

/* The errors that a tolerance allows. */
solver_errors allowed_errors(const truth *exact, double tolerance);

/* Of factors, and the whole K~ b and A^-1 b that go with them. */
solver_errors errors_of_results(const truth *exact, const double *product, const double *solution,
                                const invaskit_factors *factors);

/* Of a serial solver that has been factored. */
solver_errors errors_of_solver(const truth *exact, const solver *s);

#endif
