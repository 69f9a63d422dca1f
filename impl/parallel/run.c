#include "parallel/run.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#include "parallel/blas_buffers.h"
#include "parallel/blas_threads.h"
#include "parallel/comm.h"
#include "parallel/team.h"

enum { ZEROED_AT_ONCE = 16 << 20 };

static const double poll_interval = 0.05;

/* No traps, rounding to nearest, and underflow flushed to zero: narrow kernels fill their blocks
 * with tiny numbers, and subnormal products are a hundred times slower. Workers inherit this. */
static void take_over_arithmetic(ik_call *call) {
    (void)fegetenv(&call->host_arithmetic);
    (void)fesetenv(FE_DFL_ENV);
#ifdef __x86_64__
    _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
#endif
    (void)fegetenv(&call->own_arithmetic);
}

ik_run *ik_run_begin(ik_call *call, const invaskit_context *context) {
    memset(call, 0, sizeof *call);
    call->context = (invaskit_context *)context;
    call->caller = (ik_run){.call = call, .domain = -1, .arena.budget = context->budget};
    ik_blas_enter();
    call->phase = "start"; /* reported only if checking and copying the arguments takes long */
    call->phase_work = 1;
    call->last_poll = context->progress ? ik_seconds() : 0;
    take_over_arithmetic(call);
    ik_team_open(&call->team);
    const ik_transport *transport = &context->transport;
    if (!ik_admit_caller())
        ik_fail(&call->caller, INVASKIT_ERROR_MEMORY,
                "out of memory: OpenBLAS needs %d bytes of address space for each calling thread; "
                "raise ulimit -v or -d, or call from fewer threads at once",
                IK_BLAS_BUFFER);
    if (transport->size > 1 && !transport->running(transport->state)) {
        ik_fail(&call->caller, INVASKIT_ERROR_MPI,
                "MPI has been finalized; handles can now only be read and destroyed");
        call->failure_agreed = true;
    }
    return &call->caller;
}

invaskit_status ik_run_end(ik_run *run) {
    ik_call *call = run->call;
    ik_agree(run);
    ik_team_close(call);
    ik_scratch_rewind(run, (ik_mark){0});
    ik_arena_trim(&run->arena);
    ik_dismiss_threads(1);
    ik_blas_leave();
    ik_enter_host(run);
    const invaskit_status status = atomic_load(&call->status);
    return status == INVASKIT_SUCCESS ? status : ik_status(status, "%s", call->message);
}

static void record(ik_call *call, invaskit_status status, const char *format, va_list arguments) {
    pthread_mutex_lock(&call->team.lock);
    const invaskit_status present = atomic_load(&call->status);
    if (present == INVASKIT_SUCCESS || (present > 0 && status < 0)) {
        (void)vsnprintf(call->message, sizeof call->message, format, arguments);
        atomic_store(&call->status, status);
    }
    pthread_mutex_unlock(&call->team.lock);
}

bool ik_fail(ik_run *run, invaskit_status error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    record(run->call, error, format, arguments);
    va_end(arguments);
    return false;
}

void ik_warn(ik_run *run, invaskit_status warning, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    record(run->call, warning, format, arguments);
    va_end(arguments);
}

bool ik_recover(ik_run *run, invaskit_status status) {
    ik_agree(run);
    if (atomic_load(&run->call->status) != status)
        return false;
    atomic_store(&run->call->status, INVASKIT_SUCCESS);
    run->call->failure_agreed = false;
    return true;
}

/* What most of a phase's memory grows with. */
static const char *cure_in(const char *phase) {
    static const char *const cures[][2] = {
        {"tree|neighbors", "lower neighbors, use fewer points or more ranks"},
        {"skeletonize|kriging weights|factor|probe|selected inversion|gradient|fit|prepare kriging",
         "lower max_rank, leaf_size or threads, raise tolerance"},
        {"iterate", "lower restart, pass fewer columns at a time"},
        {"load", "load it on a larger machine"}};
    for (int64_t i = 0; i < IK_LENGTH(cures); i++)
        for (const char *name = cures[i][0]; *name; name += *name == '|') {
            const size_t length = strcspn(name, "|");
            if (length == strlen(phase) && strncmp(name, phase, length) == 0)
                return cures[i][1];
            name += length;
        }
    return "pass fewer columns, draws or points at a time";
}

static void *checked(ik_run *run, void *memory, int64_t count, size_t size) {
    if (memory || !ik_ok(run))
        return memory;
    const ik_refusal *refusal = &run->arena.refusal;
    const char *phase = run->call->phase;
    const char *cure = cure_in(phase);
    if (refusal->cause == IK_BY_SYSTEM)
        ik_fail(run, INVASKIT_ERROR_MEMORY,
                "out of memory while allocating %.0f bytes in the phase \"%s\"; %s, or free some "
                "memory",
                (double)count * (double)size, phase, cure);
    else if (refusal->cause == IK_BY_PROCESS_LIMIT)
        ik_fail(
            run, INVASKIT_ERROR_MEMORY,
            "the phase \"%s\" brings the process to at least %.0f bytes, above the %.0f that the "
            "machine or cgroup allows it; %s, free some memory, or set memory_limit",
            phase, refusal->needed, refusal->allowed, cure);
    else
        ik_fail(run, INVASKIT_ERROR_MEMORY,
                "the phase \"%s\" needs at least %.0f bytes with the context's handles, above the "
                "memory_limit of %.0f; %s, destroy handles, or raise memory_limit",
                phase, refusal->needed, refusal->allowed, cure);
    return NULL;
}

/* rows * cols, or -1, which no allocation accepts. */
static int64_t entries(int64_t rows, int64_t cols) {
    int64_t product = 0;
    return __builtin_mul_overflow(rows, cols, &product) ? -1 : product;
}

void *ik_alloc(ik_run *run, int64_t count, size_t size) {
    return ik_ok(run) ? checked(run, ik_arena_malloc(&run->arena, count, size), count, size) : NULL;
}

void *ik_alloc_zero(ik_run *run, int64_t count, size_t size) {
    void *memory = ik_alloc(run, count, size);
    return memory ? memset(memory, 0, (size_t)count * size) : NULL;
}

ik_mat ik_alloc_mat(ik_run *run, int64_t rows, int64_t cols) {
    return ik_mat_of(ik_alloc(run, entries(rows, cols), sizeof(double)), rows, cols);
}

void *ik_new_handle(ik_run *run, ik_kind kind, size_t size, void (*clear)(void *object)) {
    ik_handle *handle = ik_alloc_zero(run, 1, size);
    if (handle)
        *handle = (ik_handle){kind, 1, clear};
    return handle;
}

bool ik_within_limit(ik_run *run, double bytes, const char *what, const char *cure) {
    const double limit = run->call->context->memory_limit;
    if (bytes > limit)
        ik_fail(run, INVASKIT_ERROR_MEMORY,
                "%s needs %.0f bytes, above the memory_limit of %.0f; %s, or raise memory_limit",
                what, bytes, limit, cure);
    return ik_ok(run);
}

bool ik_room_for(ik_run *run, double bytes, const char *what, const char *cure) {
    const invaskit_context *context = run->call->context;
    if (ik_budget_held(context->budget) + bytes > context->memory_limit)
        ik_release_workspace(run);
    return ik_within_limit(run, ik_budget_held(context->budget) + bytes, what, cure);
}

void *ik_scratch(ik_run *run, int64_t count, size_t size) {
    return ik_ok(run) ? checked(run, ik_arena_take(&run->arena, count, size), count, size) : NULL;
}

void *ik_scratch_zero(ik_run *run, int64_t count, size_t size) {
    char *memory = ik_scratch(run, count, size);
    const int64_t bytes = memory ? count * (int64_t)size : 0;
    for (int64_t done = 0; done < bytes; done += ZEROED_AT_ONCE) {
        if (done > 0 && !ik_goes_on(run))
            return NULL;
        memset(memory + done, 0, (size_t)ik_min(ZEROED_AT_ONCE, bytes - done));
    }
    return memory;
}

ik_mat ik_scratch_mat(ik_run *run, int64_t rows, int64_t cols) {
    return ik_mat_of(ik_scratch(run, entries(rows, cols), sizeof(double)), rows, cols);
}

ik_mat ik_scratch_zero_mat(ik_run *run, int64_t rows, int64_t cols) {
    return ik_mat_of(ik_scratch_zero(run, entries(rows, cols), sizeof(double)), rows, cols);
}

static void report_progress(ik_run *run) {
    ik_call *call = run->call;
    const invaskit_context *context = call->context;
    const double done = (double)atomic_load(&call->work_done) / (double)call->phase_work;
    ik_enter_host(run);
    const int cancel = context->progress(context->progress_user, call->phase, ik_lesser(done, 1));
    ik_leave_host(run);
    if (cancel)
        ik_fail(run, INVASKIT_ERROR_CANCELLED, "the progress callback cancelled the phase \"%s\"",
                call->phase);
    call->last_poll = ik_seconds();
}

void ik_phase(ik_run *run, const char *name, int64_t work) {
    ik_call *call = run->call;
    call->phase = name;
    call->phase_work = ik_max(work, 1);
    atomic_store(&call->work_done, 0);
    if (call->context->progress && ik_ok(run))
        report_progress(run);
}

void ik_advance(ik_run *run, int64_t work) {
    atomic_fetch_add(&run->call->work_done, work);
}

void ik_poll(ik_run *run) {
    const ik_call *call = run->call;
    if (run->thread == 0 && call->context->progress && ik_ok(run) &&
        ik_seconds() > call->last_poll + poll_interval)
        report_progress(run);
}

void ik_log(ik_run *run, const char *format, ...) {
    const invaskit_context *context = run->call->context;
    if (!context->log || run->thread != 0 || !ik_ok(run))
        return;
    char message[IK_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    ik_enter_host(run);
    context->log(context->log_user, message);
    ik_leave_host(run);
}

double ik_flops(const ik_run *run) {
    const ik_call *call = run->call;
    double flops = call->caller.flops;
    for (int i = 0; i < call->team.worker_count; i++)
        flops += call->team.workers[i].flops;
    return flops;
}
