/* The library's only allocator, the budget that it charges, and a stack of workspace on top. */
#ifndef IK_BASE_MEMORY_H
#define IK_BASE_MEMORY_H

#include "base/common.h"

/* Room for `count` items, aligned for SIMD. NULL if it fails or the size overflows; never for 0. */
void *ik_malloc(int64_t count, size_t size);
void *ik_calloc(int64_t count, size_t size);
/* For blocks of any function here. */
void ik_free(const void *memory);

/* The live bytes of one context. It lasts until it is released and its last block is freed. */
typedef struct ik_budget ik_budget;

ik_budget *ik_budget_create(void);
void ik_budget_release(ik_budget *budget);
/* `limit` bounds the budget's own bytes, and `process_limit` those and all else that the process
 * has resident. Not while other threads take from the budget. */
void ik_budget_set(ik_budget *budget, double limit, double process_limit, int threads);
double ik_budget_held(const ik_budget *budget);

/* Why a request failed. */
typedef struct {
    enum { IK_BY_SYSTEM, IK_BY_LIMIT, IK_BY_PROCESS_LIMIT } cause;
    double needed, allowed; /* bytes in all, under either limit */
} ik_refusal;

/* Workspace is reused from one node to the next, which spares the page faults of fresh memory. */
typedef struct ik_chunk ik_chunk;
typedef struct {
    ik_budget *budget;
    ik_chunk *top;
    ik_chunk *spare;
    size_t used;        /* of the top chunk */
    ik_refusal refusal; /* of the last request that failed */
} ik_arena;

typedef struct {
    ik_chunk *top;
    size_t used;
} ik_mark;

/* A block for ik_free, charged to the arena's budget. Spare chunks make way for it if they must. */
void *ik_arena_malloc(ik_arena *arena, int64_t count, size_t size);
void *ik_arena_take(ik_arena *arena, int64_t count, size_t size);
/* Gives back all that was taken since the mark. */
void ik_arena_rewind(ik_arena *arena, ik_mark mark);
/* Returns the chunks that are not in use to the system: all, or all but a few of the usual size. */
void ik_arena_trim(ik_arena *arena);
void ik_arena_thin(ik_arena *arena);

#endif
