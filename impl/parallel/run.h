/* One call of the library in progress, as one of its threads sees it.
 *
 * Failure is sticky. The first ik_fail of any thread becomes the call's status, and from then on
 * parallel loops, dense algebra, kernel evaluation and collectives do nothing. Code must check
 * ik_ok only before it touches memory that it may not have got. */
#ifndef IK_PARALLEL_RUN_H
#define IK_PARALLEL_RUN_H

#include <fenv.h>
#include <pthread.h>

#include "base/mat.h"
#include "base/memory.h"
#include "parallel/context.h"

typedef struct ik_call ik_call;
typedef struct ik_job ik_job;

typedef struct {
    ik_call *call;
    int thread; /* 0 is the caller's */
    int depth;  /* of nested parallel loops */
    int domain; /* the NUMA node that the current work is kept on, or -1 */
    ik_arena arena;
    double flops;
    pthread_t id;
} ik_run;

typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    ik_job *jobs;
    ik_run *workers;
    int worker_count;
    bool started, closing;
    hwloc_const_bitmap_t caller_mask; /* set while threads are pinned */
} ik_team;

struct ik_call {
    invaskit_context *context;
    ik_run caller;
    ik_team team;
    bool confined; /* a kernel callback may run on the calling thread alone */
    bool failure_agreed;
    atomic_int status;
    char message[IK_MESSAGE_SIZE];
    fenv_t host_arithmetic, own_arithmetic;
    const char *phase;
    int64_t phase_work;
    atomic_int_least64_t work_done;
    double last_poll;
};

ik_run *ik_run_begin(ik_call *call, const invaskit_context *context);
/* Agrees on failure with the other ranks, stops the threads, frees the workspace, sets
 * invaskit_last_error and returns the call's status. */
invaskit_status ik_run_end(ik_run *run);

static inline bool ik_ok(const ik_run *run) {
    return atomic_load_explicit(&run->call->status, memory_order_relaxed) >= 0;
}

/* Always false, for `return ik_fail(...)`. */
bool ik_fail(ik_run *run, invaskit_status error, const char *format, ...) IK_PRINTF(3);
/* The first warning stands, unless an error follows. All ranks must warn alike. */
void ik_warn(ik_run *run, invaskit_status warning, const char *format, ...) IK_PRINTF(3);
/* Collective, outside parallel loops. Withdraws the call's status if it is `status`, so that the
 * call can try something else, and says whether it was. */
bool ik_recover(ik_run *run, invaskit_status status);

/* Allocations fail the call and return NULL when there is no memory or the context's live bytes
 * would pass its limit, and after any failure. */
void *ik_alloc(ik_run *run, int64_t count, size_t size);
void *ik_alloc_zero(ik_run *run, int64_t count, size_t size);
ik_mat ik_alloc_mat(ik_run *run, int64_t rows, int64_t cols);
void *ik_new_handle(ik_run *run, ik_kind kind, size_t size, void (*clear)(void *object));
/* Fails the call if `bytes` are above the memory limit; `cure` says what to change. */
bool ik_within_limit(ik_run *run, double bytes, const char *what, const char *cure);
/* The same for `bytes` on top of what the context holds now. Outside parallel loops. */
bool ik_room_for(ik_run *run, double bytes, const char *what, const char *cure);

/* Workspace lasts until ik_scratch_rewind, the end of the loop item, or the end of the call. */
void *ik_scratch(ik_run *run, int64_t count, size_t size);
void *ik_scratch_zero(ik_run *run, int64_t count, size_t size);
ik_mat ik_scratch_mat(ik_run *run, int64_t rows, int64_t cols);
ik_mat ik_scratch_zero_mat(ik_run *run, int64_t rows, int64_t cols);

static inline ik_mat ik_scratch_padded(ik_run *run, int64_t rows, int64_t cols) {
    return ik_rows(ik_scratch_mat(run, ik_padded_height(rows), cols), 0, rows);
}

static inline ik_mark ik_scratch_mark(const ik_run *run) {
    return (ik_mark){run->arena.top, run->arena.used};
}

static inline void ik_scratch_rewind(ik_run *run, ik_mark mark) {
    ik_arena_rewind(&run->arena, mark);
}

/* Around a callback, which runs with the host's floating-point modes. */
static inline void ik_enter_host(const ik_run *run) {
    (void)fesetenv(&run->call->host_arithmetic);
}

static inline void ik_leave_host(const ik_run *run) {
    (void)fesetenv(&run->call->own_arithmetic);
}

/* Progress. A phase starts outside parallel loops; any thread may advance it. */
void ik_phase(ik_run *run, const char *name, int64_t work);
void ik_advance(ik_run *run, int64_t work);
/* On the calling thread, now and then, reports progress and notices cancellation. */
void ik_poll(ik_run *run);

/* The condition of a long serial loop. */
static inline bool ik_goes_on(ik_run *run) {
    ik_poll(run);
    return ik_ok(run);
}

/* The same for steps too short to read the clock at each. */
static inline bool ik_goes_on_at(ik_run *run, int64_t step) {
    return step % 1024 != 0 || ik_goes_on(run);
}

/* Outside parallel loops. */
void ik_log(ik_run *run, const char *format, ...) IK_PRINTF(2);
/* The flops of all this rank's threads so far. Outside parallel loops. */
double ik_flops(const ik_run *run);

#endif
