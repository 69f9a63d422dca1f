/* The library's only allocator, and a stack of workspace on top of it. */
#ifndef IK_BASE_MEMORY_H
#define IK_BASE_MEMORY_H

#include "base/common.h"

/* Room for `count` items, aligned for SIMD. NULL if it fails or the size overflows; never for 0. */
void *ik_malloc(int64_t count, size_t size);
void *ik_calloc(int64_t count, size_t size);
void ik_free(const void *memory);

/* Workspace is reused from one node to the next, which spares the page faults of fresh memory. */
typedef struct ik_chunk ik_chunk;
typedef struct {
    ik_chunk *top;
    ik_chunk *spare;
    size_t used; /* of the top chunk */
} ik_arena;

typedef struct {
    ik_chunk *top;
    size_t used;
} ik_mark;

void *ik_arena_take(ik_arena *arena, int64_t count, size_t size);
/* Gives back all that was taken since the mark. */
void ik_arena_rewind(ik_arena *arena, ik_mark mark);
/* Returns the chunks that are not in use to the system. */
void ik_arena_trim(ik_arena *arena);

#endif
