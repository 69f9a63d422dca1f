#include "base/memory.h"

#include <malloc.h>
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "base/footprint.h"

enum { ALIGNMENT = 64, HUGE_PAGE = 2 << 20, KEPT_CHUNKS = 4 };

/* The process is looked at once in LOOK_INTERVAL bytes granted. HEADROOM of its address space stays
 * free for stacks and for OpenBLAS, whose kernels do not check what malloc returns. */
enum { LOOK_INTERVAL = 4 << 20, HEADROOM = 16 << 20 };

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
/* A chunk for each request, at its exact size, lets the sanitizer see overruns. */
enum { FIRST_CHUNK = 0, LATER_CHUNK = 0, ROUNDS_UP = false };
#else
#define ASAN_POISON_MEMORY_REGION(start, bytes) (void)0
#define ASAN_UNPOISON_MEMORY_REGION(start, bytes) (void)0
enum { FIRST_CHUNK = 96 << 10, LATER_CHUNK = 16 << 20, ROUNDS_UP = true };
#endif

struct ik_budget {
    atomic_int_least64_t held;     /* with one more byte until it is released */
    atomic_uint_least64_t granted; /* ever */
    double limit, process_limit;
    size_t chunk; /* the usual size, headers included */
};

/* In front of every block. */
typedef struct {
    _Alignas(ALIGNMENT) ik_budget *budget;
    size_t bytes; /* with the header */
} header;

struct ik_chunk {
    _Alignas(ALIGNMENT) ik_chunk *below;
    size_t size;
};

static const size_t chunk_overhead = sizeof(header) + sizeof(ik_chunk);

static bool byte_size(int64_t count, size_t size, size_t *bytes) {
    return count >= 0 && !__builtin_mul_overflow((size_t)count, size, bytes) &&
           *bytes < (size_t)1 << 56;
}

/* A huge page takes one fault in place of 512, so a large block's tail is filled up to one, unless
 * that wastes more than `most_waste`. */
static size_t in_huge_pages(size_t bytes, size_t most_waste) {
    const size_t waste = (HUGE_PAGE - bytes % HUGE_PAGE) % HUGE_PAGE;
    return ROUNDS_UP && bytes > HUGE_PAGE && waste <= most_waste ? bytes + waste : bytes;
}

static void *from_system(ik_budget *budget, size_t bytes) {
    const bool huge = bytes >= HUGE_PAGE;
    void *memory = NULL;
    if (posix_memalign(&memory, huge ? HUGE_PAGE : ALIGNMENT, bytes) != 0)
        return NULL;
#ifdef MADV_HUGEPAGE
    if (huge)
        (void)madvise(memory, bytes - bytes % HUGE_PAGE, MADV_HUGEPAGE);
#endif
    header *block = memory;
    *block = (header){budget, bytes};
    ASAN_POISON_MEMORY_REGION(block, sizeof *block);
    return block + 1;
}

void *ik_malloc(int64_t count, size_t size) {
    size_t bytes = 0;
    return byte_size(count, size, &bytes) ? from_system(NULL, sizeof(header) + bytes) : NULL;
}

void *ik_calloc(int64_t count, size_t size) {
    void *memory = ik_malloc(count, size);
    return memory ? memset(memory, 0, (size_t)count * size) : NULL;
}

static void refund(ik_budget *budget, size_t bytes) {
    if (budget && atomic_fetch_sub(&budget->held, (int64_t)bytes) == (int64_t)bytes)
        ik_free(budget);
}

void ik_free(const void *memory) {
    if (!memory)
        return;
    header *block = (header *)memory - 1;
    ASAN_UNPOISON_MEMORY_REGION(block, sizeof *block);
    refund(block->budget, block->bytes);
    free(block);
}

ik_budget *ik_budget_create(void) {
    ik_budget *budget = ik_calloc(1, sizeof *budget);
    if (budget)
        atomic_store(&budget->held, 1);
    return budget;
}

void ik_budget_release(ik_budget *budget) {
    refund(budget, 1);
}

void ik_budget_set(ik_budget *budget, double limit, double process_limit, int threads) {
    budget->limit = limit;
    budget->process_limit = process_limit;
    /* Idle chunks count too, so they stay a small share of the limit. */
    const size_t chunk = (size_t)fmin(limit / (16.0 * KEPT_CHUNKS * threads), LATER_CHUNK);
    budget->chunk = chunk > HUGE_PAGE ? chunk - chunk % HUGE_PAGE : chunk;
}

double ik_budget_held(const ik_budget *budget) {
    return (double)(atomic_load(&budget->held) - 1);
}

/* Blocks that were granted count whole, though they may not be resident yet. */
static bool fits_process(const ik_budget *budget, double held, double bytes, ik_refusal *refusal) {
    double needed = fmax(held, ik_resident_bytes()) + bytes;
#ifdef __GLIBC__
    if (needed > budget->process_limit && malloc_trim(0))
        needed = fmax(held, ik_resident_bytes()) + bytes;
#endif
    *refusal = (ik_refusal){IK_BY_PROCESS_LIMIT, needed, budget->process_limit};
    return needed <= budget->process_limit;
}

static void *charged(ik_budget *budget, size_t bytes, ik_refusal *refusal) {
    const double held = (double)(atomic_fetch_add(&budget->held, (int64_t)bytes) - 1);
    const bool looks =
        atomic_fetch_add(&budget->granted, bytes) % LOOK_INTERVAL + bytes >= LOOK_INTERVAL;
    const double room = looks ? ik_address_room() : INFINITY;
    void *memory = NULL;
    *refusal = (ik_refusal){IK_BY_LIMIT, held + (double)bytes, budget->limit};
    if (refusal->needed <= budget->limit &&
        (!looks || fits_process(budget, held, (double)bytes, refusal))) {
        refusal->cause = IK_BY_SYSTEM;
        memory = from_system(budget, bytes);
    }
    if (!memory)
        atomic_fetch_sub(&budget->held, (int64_t)bytes);
    if (memory && isfinite(room) && ik_address_room() < fmin(room, HEADROOM)) {
        ik_free(memory);
        return NULL;
    }
    return memory;
}

/* `wanted` bytes, or failing that under a limit `least`. Both include the header. */
static void *obtain(ik_arena *arena, size_t least, size_t *wanted) {
    void *memory = charged(arena->budget, *wanted, &arena->refusal);
    if (memory || arena->refusal.cause == IK_BY_SYSTEM)
        return memory;
    ik_arena_trim(arena);
    *wanted = least;
    return charged(arena->budget, least, &arena->refusal);
}

static bool request_size(ik_arena *arena, int64_t count, size_t size, size_t *bytes) {
    if (byte_size(count, size, bytes))
        return true;
    arena->refusal = (ik_refusal){IK_BY_LIMIT, count < 0 ? 0x1p63 : (double)count * (double)size,
                                  arena->budget->limit};
    return false;
}

void *ik_arena_malloc(ik_arena *arena, int64_t count, size_t size) {
    size_t bytes = 0;
    if (!request_size(arena, count, size, &bytes))
        return NULL;
    size_t wanted = in_huge_pages(sizeof(header) + bytes, bytes / 8);
    return obtain(arena, sizeof(header) + bytes, &wanted);
}

/* The smallest that is large enough, which leaves the large ones to large requests. */
static ik_chunk *take_spare(ik_arena *arena, size_t bytes) {
    ik_chunk **best = NULL;
    for (ik_chunk **link = &arena->spare; LATER_CHUNK > 0 && *link; link = &(*link)->below)
        if ((*link)->size >= bytes && (!best || (*link)->size < (*best)->size))
            best = link;
    ik_chunk *chunk = best ? *best : NULL;
    if (chunk)
        *best = chunk->below;
    return chunk;
}

static ik_chunk *new_chunk(ik_arena *arena, size_t bytes) {
    ik_arena_thin(arena);
    const size_t least = chunk_overhead + bytes;
    size_t usual = arena->budget->chunk;
    if (!arena->top && least <= FIRST_CHUNK && usual > FIRST_CHUNK)
        usual = FIRST_CHUNK;
    size_t wanted = least > usual ? in_huge_pages(least, bytes / 8) : usual;
    ik_chunk *chunk = obtain(arena, least, &wanted);
    if (chunk)
        chunk->size = wanted - chunk_overhead;
    return chunk;
}

void *ik_arena_take(ik_arena *arena, int64_t count, size_t size) {
    size_t bytes = 0;
    if (!request_size(arena, count, size, &bytes))
        return NULL;
    size_t start = (arena->used + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    if (!arena->top || start + bytes > arena->top->size) {
        ik_chunk *chunk = take_spare(arena, bytes);
        chunk = chunk ? chunk : new_chunk(arena, bytes);
        if (!chunk)
            return NULL;
        chunk->below = arena->top;
        arena->top = chunk;
        start = 0;
    }
    arena->used = start + bytes;
    return (char *)(arena->top + 1) + start;
}

void ik_arena_rewind(ik_arena *arena, ik_mark mark) {
    while (arena->top != mark.top) {
        ik_chunk *chunk = arena->top;
        arena->top = chunk->below;
        chunk->below = arena->spare;
        arena->spare = chunk;
    }
    arena->used = mark.used;
}

static void keep_spares(ik_arena *arena, int most) {
    for (ik_chunk **link = &arena->spare; *link;) {
        ik_chunk *chunk = *link;
        if (chunk->size < arena->budget->chunk && most-- > 0) {
            link = &chunk->below;
        } else {
            *link = chunk->below;
            ik_free(chunk);
        }
    }
}

void ik_arena_trim(ik_arena *arena) {
    keep_spares(arena, 0);
}

void ik_arena_thin(ik_arena *arena) {
    keep_spares(arena, KEPT_CHUNKS);
}
