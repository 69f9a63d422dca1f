/* The library's matrices and factors as maps for the iterations, and the errors that are measured
 * with them. All are collective, with vectors in tree order. */
#ifndef IK_MODEL_OPERATORS_H
#define IK_MODEL_OPERATORS_H

#include "krylov/krylov.h"
#include "skeleton/matrix.h"
#include "tree/stored.h"

/* M + diag(lambda), where M is the IK_OPERATOR_ value `kind`. */
typedef struct {
    int64_t kind;
    const ik_exact *exact;
    const invaskit_matrix *matrix; /* on the same tree; the exact M needs none */
    const double *lambda;          /* NULL for 0 */
    double negligible;             /* what the exact M skips */
    const ik_stored *stored;       /* if set, the steps on the exact M use it */
} ik_operator;

static inline ik_operator ik_operator_of(const invaskit_matrix *matrix, int64_t kind,
                                         const double *lambda) {
    return (ik_operator){kind, &matrix->exact, matrix, lambda, IK_NEGLIGIBLE, NULL};
}

/* The factors' solve, for vectors in the order of any tree of the same points. */
typedef struct {
    const invaskit_factors *factors;
    const invaskit_tree *tree;
} ik_inverse;

/* The residual that single precision lets one cycle gain. */
#define IK_STORED_GAIN 1e-5

/* The map refers to its argument. */
ik_linear_map ik_inverse_map(const ik_inverse *inverse);

/* The entries of K that the steps towards a residual may skip, relative to the variance. */
double ik_negligible_in_steps(const ik_exact *exact, double least_lambda, double goal);

/* ik_krylov_solve with the operator as its matrix. The steps on the exact K skip what cannot matter
 * at this goal; the residuals skip nothing above rounding. */
bool ik_iterate(ik_run *run, const ik_operator *op, ik_krylov krylov, ik_mat b, bool warm, ik_mat x,
                ik_outcome *outcomes);

/* |b - op x| / |b| for each column, as workspace; NULL on failure. For the exact K the numerator is
 * estimated from about `rows` rows. A column of b that is 0 gets the numerator alone. */
double *ik_residuals(ik_run *run, const ik_operator *op, int64_t seed, int64_t rows, ik_mat b,
                     ik_mat x);

/* |K w - M w| / |K w| on about `rows` rows, and |w - A^-1 A w| / |w|, for a normal random w. */
double ik_matvec_error(ik_run *run, const invaskit_matrix *matrix, int64_t kind, int64_t seed,
                       int64_t rows);
double ik_inverse_error(ik_run *run, const invaskit_factors *factors, int64_t seed);

#endif
