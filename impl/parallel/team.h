/* Nested parallel loops, scheduled dynamically. A thread with nothing to do takes an item from any
 * loop, so whole nodes run side by side low in the tree and tiles of one node near the root.
 *
 * The threads are started by a call's first loop and end with the call. Nothing outlives it, so a
 * forked child or a concurrent call has nothing to trip over. */
#ifndef IK_PARALLEL_TEAM_H
#define IK_PARALLEL_TEAM_H

#include "parallel/run.h"

typedef void (*ik_item_fn)(ik_run *run, int64_t item, void *data);
typedef void (*ik_range_fn)(ik_run *run, int64_t first, int64_t count, void *data);

/* Each returns ik_ok once all items have ended. Items are skipped after a failure. */
bool ik_parallel_for(ik_run *run, int64_t count, ik_item_fn work, void *data);
/* Over [0, count) in nearly equal ranges of at most `grain`. */
bool ik_parallel_ranges(ik_run *run, int64_t count, int64_t grain, ik_range_fn work, void *data);
/* The same for work that calls no kernel, which stays parallel when a callback confines the rest.
 */
bool ik_parallel_tiles(ik_run *run, int64_t count, int64_t grain, ik_range_fn work, void *data);
/* Deals consecutive items to the NUMA nodes. An item, the loops inside it and the memory that it
 * touches first all stay there. */
bool ik_parallel_placed(ik_run *run, int64_t count, ik_item_fn work, void *data);
/* How many NUMA nodes ik_parallel_placed would deal to. */
int ik_domain_count(const ik_run *run);
/* Each returns the idle workspace of all threads to the system: what is beyond a few chunks for the
 * next phase, or all of it. Outside parallel loops. */
void ik_trim_workspace(ik_run *run);
void ik_release_workspace(ik_run *run);

void ik_team_open(ik_team *team);
void ik_team_close(ik_call *call);

#endif
