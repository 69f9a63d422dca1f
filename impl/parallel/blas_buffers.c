#include "parallel/blas_buffers.h"

#include <math.h>
#include <stdatomic.h>

#include "base/common.h"
#include "base/footprint.h"
#include "parallel/blas_threads.h"

/* Every build of OpenBLAS exports these, though no header of its declares them. */
extern void *blas_memory_alloc(int position) __attribute__((weak));
extern void blas_memory_free(void *buffer) __attribute__((weak));

/* glibc reserves MALLOC_ARENA for a thread that allocates. SPARE stays free beside a buffer. */
enum { MALLOC_ARENA = 64 << 20, SPARE = 16 << 20 };

static atomic_int admitted; /* threads of all calls in progress */
static int mapped;          /* buffers that are known to exist */

/* Holding `count` at once makes OpenBLAS map that many. */
static void hold_buffers(int count) {
    if (count == 0 || !blas_memory_alloc || !blas_memory_free)
        return;
    void *buffer = blas_memory_alloc(0);
    hold_buffers(count - 1);
    if (buffer)
        blas_memory_free(buffer);
}

/* Has `total` buffers mapped, if they fit in `room` even when all the `busy` threads of other calls
 * hold one meanwhile. With the lock held. */
static bool provide(int total, int busy, double room) {
    if (total <= mapped)
        return true;
    if ((double)(total + busy - mapped) * IK_BLAS_BUFFER + SPARE > room)
        return false;
    hold_buffers(total);
    mapped = total;
    return true;
}

bool ik_admit_caller(void) {
    const int others = atomic_fetch_add(&admitted, 1);
    if (isinf(ik_address_room()))
        return true;
    ik_blas_lock();
    const bool provided = provide(others + 1, others, ik_address_room());
    ik_blas_unlock();
    return provided;
}

/* Workers may take a third of the address space that is left, and the job keeps the rest. */
static int provide_for_workers(int wanted, int others, double stack) {
    ik_blas_lock();
    const double share = ik_address_room() / 3;
    while (wanted > 0 &&
           (wanted * stack > share ||
            !provide(others + 1 + wanted, others, share - wanted * (stack + MALLOC_ARENA))))
        wanted--;
    ik_blas_unlock();
    return wanted;
}

int ik_admit_workers(int wanted, double stack) {
    const int before = atomic_fetch_add(&admitted, wanted);
    int granted = (int)ik_max(0, ik_min(wanted, ik_blas_most_threads() - before));
    if (granted > 0 && isfinite(ik_address_room()))
        granted = provide_for_workers(granted, before - 1, stack);
    ik_dismiss_threads(wanted - granted);
    return granted;
}

void ik_dismiss_threads(int count) {
    atomic_fetch_sub(&admitted, count);
}
