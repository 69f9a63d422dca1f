/* What the system lets this process use. */
#ifndef IK_PARALLEL_ALLOWANCE_H
#define IK_PARALLEL_ALLOWANCE_H

/* Bytes for one of `ranks` processes on the machine, under its memory, cgroup and ulimit -v. Totals
 * rather than what is free, so that ranks chosen from it do not vary from run to run. */
double ik_allowed_memory(int ranks);
/* At most `cores`, the cgroup's CPU quota and OMP_NUM_THREADS. */
int ik_allowed_threads(int cores);

#endif
