/* Which processors a context's threads use, found with hwloc. */
#ifndef IK_PARALLEL_PLACEMENT_H
#define IK_PARALLEL_PLACEMENT_H

#include <hwloc.h>

#include "base/common.h"

typedef struct {
    int cpu, numa_node;
} ik_slot;

/* Bit i is CPU i. A plain array, so that ranks can exchange it. */
typedef struct {
    uint64_t words[64];
} ik_cpu_mask;

typedef struct {
    hwloc_topology_t topology;
    ik_slot *slots; /* one a core in the order of the topology, then the cores' SMT siblings */
    int slot_count;
    int core_count;
} ik_placement;

/* Loads the topology and reads the calling thread's mask. False if either fails. */
bool ik_placement_load(ik_placement *placement, ik_cpu_mask *mask);
/* Takes this rank's share of its cores, given the masks of all the ranks on the machine. */
bool ik_placement_divide(ik_placement *placement, const ik_cpu_mask *masks, int ranks, int rank);
void ik_placement_clear(ik_placement *placement);

/* Before the calling thread is pinned: its mask, which lasts until ik_restore_thread; or NULL. */
hwloc_const_bitmap_t ik_borrow_thread(const ik_placement *placement);
/* Pins the calling thread, unless the CPU lies outside `allowed`. */
void ik_pin_thread(const ik_placement *placement, int cpu, hwloc_const_bitmap_t allowed);
/* Once for each mask borrowed. The last gives it back. */
void ik_restore_thread(const ik_placement *placement);

#endif
