/* A positive function of q >= 0, tabulated for SIMD evaluation. Its logarithm is a polynomial on
 * each quarter of an octave, which the leading bits of q select. */
#ifndef IK_KERNEL_TABLE_H
#define IK_KERNEL_TABLE_H

#include "parallel/run.h"

enum { IK_TABLE_TERMS = 12, IK_TABLE_BITS = 2, IK_TABLE_SHIFT = 52 - IK_TABLE_BITS };

typedef struct {
    double lowest, highest; /* q below the first gives at_zero; above the second it is clamped */
    double at_zero;
    double *coefficients; /* for each interval, of t^0, t^1 and so on, with t in [-1, 1] */
} ik_table;

/* f(q) = 2^(1-nu) / Gamma(nu) z^nu K_nu(z) at z^2 = q, or its slope -2 q f'(q). */
bool ik_table_matern(ik_run *run, double nu, bool slope, ik_table *table);
/* f(q) = (1 + q)^-alpha, or its slope. */
bool ik_table_power(ik_run *run, double alpha, bool slope, ik_table *table);

#endif
