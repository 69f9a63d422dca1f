/* Maximum likelihood. */
#ifndef IK_MODEL_GP_FIT_H
#define IK_MODEL_GP_FIT_H

#include "model/gp_evaluate.h"

/* Collective. The best model, not yet probed, or NULL. A NaN `nugget` starts from the data. */
invaskit_gp *ik_gp_fit(ik_run *run, const ik_gp_problem *problem, const invaskit_kernel *kernel,
                       double nugget);

#endif
