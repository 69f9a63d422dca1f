#include "base/memory.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { ALIGNMENT = 64, HUGE_PAGE = 2 << 20 };

#ifdef __SANITIZE_ADDRESS__
/* A chunk for each request lets the sanitizer see overruns. */
enum { FIRST_CHUNK = 0, LATER_CHUNK = 0 };
#else
enum { FIRST_CHUNK = 96 << 10, LATER_CHUNK = 16 << 20 };
#endif

struct ik_chunk {
    _Alignas(ALIGNMENT) ik_chunk *below;
    size_t size;
};

static bool byte_size(int64_t count, size_t size, size_t *bytes) {
    return count >= 0 && !__builtin_mul_overflow((size_t)count, size, bytes) &&
           *bytes < (size_t)1 << 56;
}

void *ik_malloc(int64_t count, size_t size) {
    size_t bytes = 0;
    void *memory = NULL;
    if (!byte_size(count, size, &bytes))
        return NULL;
    const bool huge = bytes >= (size_t)2 * HUGE_PAGE;
    if (posix_memalign(&memory, huge ? HUGE_PAGE : ALIGNMENT, bytes ? bytes : 1) != 0)
        return NULL;
#ifdef MADV_HUGEPAGE
    if (huge)
        (void)madvise(memory, bytes - bytes % HUGE_PAGE, MADV_HUGEPAGE);
#endif
    return memory;
}

void *ik_calloc(int64_t count, size_t size) {
    void *memory = ik_malloc(count, size);
    return memory ? memset(memory, 0, (size_t)count * size) : NULL;
}

void ik_free(const void *memory) {
    free((void *)memory);
}

static ik_chunk *obtain_chunk(ik_arena *arena, size_t bytes) {
    for (ik_chunk **link = &arena->spare; LATER_CHUNK > 0 && *link; link = &(*link)->below) {
        ik_chunk *chunk = *link;
        if (chunk->size >= bytes) {
            *link = chunk->below;
            return chunk;
        }
    }
    ik_arena_trim(arena);
    const size_t least = arena->top || bytes > FIRST_CHUNK ? LATER_CHUNK : FIRST_CHUNK;
    const size_t size = bytes > least ? bytes : least;
    ik_chunk *chunk = ik_malloc(1, sizeof *chunk + size);
    if (chunk)
        chunk->size = size;
    return chunk;
}

void *ik_arena_take(ik_arena *arena, int64_t count, size_t size) {
    size_t bytes = 0;
    if (!byte_size(count, size, &bytes))
        return NULL;
    size_t start = (arena->used + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    if (!arena->top || start + bytes > arena->top->size) {
        ik_chunk *chunk = obtain_chunk(arena, bytes);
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

void ik_arena_trim(ik_arena *arena) {
    while (arena->spare) {
        ik_chunk *chunk = arena->spare;
        arena->spare = chunk->below;
        ik_free(chunk);
    }
}
