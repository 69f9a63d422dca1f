/* What the exported iterations and the exported ridge regression both check. */
#ifndef IK_INTERFACE_ITERATE_H
#define IK_INTERFACE_ITERATE_H

#include "interface/checks.h"

/* Collective. The argument `residual`: positive, finite and equal on all ranks. */
bool ik_check_goal(ik_run *run, double residual);

#endif
