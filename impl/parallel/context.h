/* A context: the processors, the communicator and the callbacks that calls use. */
#ifndef IK_PARALLEL_CONTEXT_H
#define IK_PARALLEL_CONTEXT_H

#include "base/memory.h"
#include "base/options.h"
#include "parallel/placement.h"
#include "parallel/transport.h"

typedef struct {
    int64_t messages, bytes;
} ik_traffic;

struct invaskit_context {
    ik_handle handle;
    ik_transport transport; /* for one process: size 1, and no functions */
    ik_placement placement;
    int threads;
    bool pin;
    int simd; /* IK_SIMD_, never auto */
    double memory_limit;
    ik_budget *budget;
    invaskit_progress_fn progress;
    void *progress_user;
    invaskit_log_fn log;
    void *log_user;
    ik_traffic traffic, row_traffic; /* sent by this rank; the second is part of the first */
};

/* Collective. Takes over transport->state, even on failure. NULL is one process. */
invaskit_status ik_context_create(const ik_transport *transport, invaskit_context **context);
invaskit_status ik_context_configure(invaskit_context *context, const invaskit_options *options);
ik_slot ik_context_slot(const invaskit_context *context, int thread);

/* The address of `table`_portable, `table`_avx2 or `table`_avx512. */
#ifdef __x86_64__
#define IK_FOR_SIMD(simd, table)                                                                   \
    ((simd) == IK_SIMD_AVX512 ? &table##_avx512                                                    \
     : (simd) == IK_SIMD_AVX2 ? &table##_avx2                                                      \
                              : &table##_portable)
#else
#define IK_FOR_SIMD(simd, table) ((void)(simd), &table##_portable)
#endif

#endif
