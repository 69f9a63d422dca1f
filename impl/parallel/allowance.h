/* What the system lets this process use. */
#ifndef IK_PARALLEL_ALLOWANCE_H
#define IK_PARALLEL_ALLOWANCE_H

#include "base/memory.h"

/* Sets the budget's limit to `wish`, and returns it. A wish of 0 stands for the share of one of
 * `ranks` processes in the machine's memory or the cgroup's, within ulimit -v and -d. */
double ik_limit_memory(ik_budget *budget, double wish, int ranks, int threads);
/* At most `cores`, the cgroup's CPU quota and OMP_NUM_THREADS. */
int ik_allowed_threads(int cores);

#endif
