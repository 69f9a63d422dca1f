#include "parallel/placement.h"

#include <string.h>

#include "base/memory.h"

enum { MASK_BITS = 8 * sizeof(ik_cpu_mask) };

static bool mask_has(const ik_cpu_mask *mask, unsigned cpu) {
    return cpu < MASK_BITS && (mask->words[cpu / 64] >> cpu % 64 & 1);
}

static bool masks_meet(const ik_cpu_mask *a, const ik_cpu_mask *b) {
    for (int64_t i = 0; i < IK_LENGTH(a->words); i++)
        if (a->words[i] & b->words[i])
            return true;
    return false;
}

/* The host's mask, while any of this thread's calls has pinned it. They may end in any order. */
static _Thread_local hwloc_bitmap_t borrowed_mask;
static _Thread_local int borrowers;

/* A copy of the mask that the host gave the calling thread, or NULL. */
static hwloc_bitmap_t hosts_mask(const ik_placement *placement) {
    if (borrowed_mask)
        return hwloc_bitmap_dup(borrowed_mask);
    hwloc_bitmap_t mask = hwloc_bitmap_alloc();
    if (mask && hwloc_get_cpubind(placement->topology, mask, HWLOC_CPUBIND_THREAD) != 0) {
        hwloc_bitmap_free(mask);
        return NULL;
    }
    return mask;
}

bool ik_placement_load(ik_placement *placement, ik_cpu_mask *mask) {
    if (hwloc_topology_init(&placement->topology) != 0) {
        placement->topology = NULL;
        return false;
    }
#if HWLOC_API_VERSION >= 0x00020500
    /* Otherwise discovery moves the caller across every CPU, its mask notwithstanding. */
    (void)hwloc_topology_set_flags(placement->topology, HWLOC_TOPOLOGY_FLAG_DONT_CHANGE_BINDING);
#endif
    if (hwloc_topology_load(placement->topology) != 0)
        return false;
    /* The topology honours cgroups, but only the binding shows taskset. */
    hwloc_const_bitmap_t present = hwloc_topology_get_topology_cpuset(placement->topology);
    hwloc_bitmap_t bound = hosts_mask(placement);
    const bool restricted = bound && hwloc_bitmap_intersects(bound, present);
    memset(mask, 0, sizeof *mask);
    for (unsigned cpu = 0; cpu < MASK_BITS; cpu++)
        if (hwloc_bitmap_isset(present, cpu) && (!restricted || hwloc_bitmap_isset(bound, cpu)))
            mask->words[cpu / 64] |= (uint64_t)1 << cpu % 64;
    hwloc_bitmap_free(bound);
    return true;
}

typedef struct {
    ik_slot slot;
    int core, sibling; /* both counted within the mask */
} processor;

/* Lists the processors of the mask in the order of the topology. Returns how many there are. */
static int list_processors(hwloc_topology_t topology, const ik_cpu_mask *mask, processor *list) {
    int count = 0;
    hwloc_obj_t last_core = NULL;
    hwloc_obj_t pu = NULL;
    while ((pu = hwloc_get_next_obj_by_type(topology, HWLOC_OBJ_PU, pu))) {
        if (!mask_has(mask, pu->os_index))
            continue;
        hwloc_obj_t core = hwloc_get_ancestor_obj_by_type(topology, HWLOC_OBJ_CORE, pu);
        const processor last = count > 0 ? list[count - 1] : (processor){.core = -1};
        const bool same_core = core && core == last_core;
        const int numa_node = (int)ik_max(hwloc_bitmap_first(pu->nodeset), 0);
        list[count++] = (processor){{(int)pu->os_index, numa_node},
                                    same_core ? last.core : last.core + 1,
                                    same_core ? last.sibling + 1 : 0};
        last_core = core;
    }
    return count;
}

bool ik_placement_divide(ik_placement *placement, const ik_cpu_mask *masks, int ranks, int rank) {
    int sharers = 1;
    int turn = 0;
    for (int other = 0; other < ranks; other++) {
        const bool shares = other != rank && masks_meet(&masks[other], &masks[rank]);
        sharers += shares;
        turn += shares && other < rank;
    }
    const int most = hwloc_get_nbobjs_by_type(placement->topology, HWLOC_OBJ_PU);
    processor *list = ik_malloc(most, sizeof *list);
    placement->slots = ik_malloc(most, sizeof *placement->slots);
    const int count =
        list && placement->slots ? list_processors(placement->topology, &masks[rank], list) : 0;
    const int cores = count > 0 ? list[count - 1].core + 1 : 0;
    const int first = (int)ik_part_start(cores, sharers, turn);
    const int last = (int)ik_max(ik_part_start(cores, sharers, turn + 1), first + 1);
    placement->core_count = last - first;
    for (int sibling = 0, found = 1; found; sibling++) {
        found = 0;
        for (int i = 0; i < count; i++)
            if (list[i].sibling == sibling && list[i].core >= first && list[i].core < last)
                placement->slots[placement->slot_count + found++] = list[i].slot;
        placement->slot_count += found;
    }
    ik_free(list);
    return placement->slot_count > 0;
}

void ik_placement_clear(ik_placement *placement) {
    if (placement->topology)
        hwloc_topology_destroy(placement->topology);
    ik_free(placement->slots);
}

void ik_pin_thread(const ik_placement *placement, int cpu, hwloc_const_bitmap_t allowed) {
    hwloc_obj_t pu = hwloc_get_pu_obj_by_os_index(placement->topology, (unsigned)cpu);
    if (pu && hwloc_bitmap_isset(allowed, (unsigned)cpu))
        (void)hwloc_set_cpubind(placement->topology, pu->cpuset, HWLOC_CPUBIND_THREAD);
}

hwloc_const_bitmap_t ik_borrow_thread(const ik_placement *placement) {
    if (!borrowed_mask)
        borrowed_mask = hosts_mask(placement);
    borrowers += borrowed_mask != NULL;
    return borrowed_mask;
}

void ik_restore_thread(const ik_placement *placement) {
    if (--borrowers > 0)
        return;
    (void)hwloc_set_cpubind(placement->topology, borrowed_mask, HWLOC_CPUBIND_THREAD);
    hwloc_bitmap_free(borrowed_mask);
    borrowed_mask = NULL;
}
