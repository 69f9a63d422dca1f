/* The tolerance of a Gaussian process whose caller sets none. */
#ifndef IK_MODEL_GP_TOLERANCE_H
#define IK_MODEL_GP_TOLERANCE_H

#include "tree/exact.h"

/* Collective. For K + diag(lambda), with lambda in tree order. A `rough` one serves to find the
 * maximum of the likelihood, but not its value or variances. */
double ik_gp_tolerance(ik_run *run, const ik_exact *exact, const double *lambda, bool rough);

#endif
