/* The tolerance of a Gaussian process whose caller sets none. */
#ifndef IK_MODEL_GP_TOLERANCE_H
#define IK_MODEL_GP_TOLERANCE_H

#include "tree/exact.h"

/* Collective. For K + diag(lambda), with lambda in tree order; never above `loosest`. */
double ik_gp_tolerance(ik_run *run, const ik_exact *exact, const double *lambda, double loosest);

#endif
