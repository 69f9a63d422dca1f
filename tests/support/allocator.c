#include "allocator.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stddef.h>

#include "basics.h"

int system_memalign(void **block, size_t alignment, size_t size) __asm__("__real_posix_memalign");
int watched_memalign(void **block, size_t alignment, size_t size) __asm__("__wrap_posix_memalign");
void system_free(void *block) __asm__("__real_free");
void watched_free(void *block) __asm__("__wrap_free");

enum { MAX_LIVE = 1 << 18 };

/* The test's own calls of free come here too, so the library's blocks are listed. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct {
    void *block;
    int64_t size;
} live[MAX_LIVE];
static _Atomic int64_t live_blocks, live_bytes, peak_bytes, calls;
static _Atomic int64_t failing_call = -1;

int watched_memalign(void **block, size_t alignment, size_t size) {
    if (calls++ == failing_call)
        return ENOMEM;
    int error = system_memalign(block, alignment, size);
    if (error)
        return error;
    pthread_mutex_lock(&lock);
    if (live_blocks == MAX_LIVE)
        give_up("more than %d live allocations", MAX_LIVE);
    live[live_blocks].block = *block;
    live[live_blocks++].size = (int64_t)size;
    live_bytes += (int64_t)size;
    if (live_bytes > peak_bytes)
        peak_bytes = live_bytes;
    pthread_mutex_unlock(&lock);
    return 0;
}

void watched_free(void *block) {
    pthread_mutex_lock(&lock);
    for (int64_t i = live_blocks - 1; block && i >= 0; i--)
        if (live[i].block == block) {
            live_bytes -= live[i].size;
            live[i] = live[--live_blocks];
            break;
        }
    pthread_mutex_unlock(&lock);
    system_free(block);
}

void allocator_fail_after(int64_t successes) {
    failing_call = calls + successes;
}

bool allocator_disarm(void) {
    int64_t armed = atomic_exchange(&failing_call, -1);
    return armed >= 0 && calls > armed;
}

int64_t allocator_calls(void) {
    return calls;
}

int64_t allocator_live_blocks(void) {
    return live_blocks;
}

int64_t allocator_live_bytes(void) {
    return live_bytes;
}

int64_t allocator_take_peak(void) {
    return atomic_exchange(&peak_bytes, live_bytes);
}
