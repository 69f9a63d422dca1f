#include "parallel/context.h"

#include "base/memory.h"
#include "parallel/allowance.h"
#include "parallel/blas_threads.h"

static void clear_context(void *object) {
    invaskit_context *context = object;
    if (context->transport.destroy)
        context->transport.destroy(context->transport.state);
    ik_placement_clear(&context->placement);
    ik_budget_release(context->budget);
}

static int widest_simd(void) {
#ifdef __x86_64__
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma"))
        return IK_SIMD_PORTABLE;
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") ? IK_SIMD_AVX512
                                                                                   : IK_SIMD_AVX2;
#else
    return IK_SIMD_PORTABLE;
#endif
}

ik_slot ik_context_slot(const invaskit_context *context, int thread) {
    return context->placement.slots[thread % context->placement.slot_count];
}

static bool pinning_pays(const invaskit_context *context) {
    for (int thread = 1; thread < context->threads; thread++)
        if (ik_context_slot(context, thread).numa_node != ik_context_slot(context, 0).numa_node)
            return true;
    return context->transport.machine_size > 1 && context->threads > 1;
}

invaskit_status ik_context_configure(invaskit_context *context, const invaskit_options *options) {
    const int simd = (int)ik_option_int(options, IK_OPT_SIMD);
    if (simd > widest_simd())
        return ik_status(INVASKIT_ERROR_UNSUPPORTED,
                         "option \"simd\" names an instruction set that this processor lacks; use "
                         "\"auto\"");
    context->simd = simd == IK_SIMD_AUTO ? widest_simd() : simd;
    const int64_t threads = ik_option_int(options, IK_OPT_THREADS);
    context->threads =
        (int)ik_min(threads > 0 ? threads : ik_allowed_threads(context->placement.core_count),
                    ik_blas_most_threads());
    const int64_t pin = ik_option_int(options, IK_OPT_PIN);
    context->pin = pin < 0 ? pinning_pays(context) : pin > 0;
    context->memory_limit =
        ik_limit_memory(context->budget, ik_option_real(options, IK_OPT_MEMORY_LIMIT),
                        context->transport.machine_size, context->threads);
    return INVASKIT_SUCCESS;
}

static bool true_on_all_ranks(const ik_transport *transport, bool mine) {
    int64_t failed = !mine;
    if (transport->size > 1 && !transport->allreduce(transport->state, &failed, 1, IK_MAX_INT))
        return false;
    return mine && !failed;
}

static bool place_threads(const ik_transport *transport, invaskit_context *context) {
    ik_cpu_mask mine;
    ik_cpu_mask *masks = ik_malloc(transport->machine_size, sizeof *masks);
    bool ok = context && context->budget && masks && ik_placement_load(&context->placement, &mine);
    ok = true_on_all_ranks(transport, ok) && ok;
    if (ok) {
        masks[0] = mine;
        ok = (transport->machine_size == 1 ||
              transport->allgather(transport->state, true, &mine, sizeof mine, masks)) &&
             ik_placement_divide(&context->placement, masks, transport->machine_size,
                                 transport->machine_rank);
        ok = true_on_all_ranks(transport, ok);
    }
    ik_free(masks);
    return ok;
}

invaskit_status ik_context_create(const ik_transport *transport, invaskit_context **context) {
    static const ik_transport alone = {.size = 1, .machine_size = 1};
    transport = transport ? transport : &alone;
    invaskit_context *made = ik_handle_create(IK_CONTEXT, sizeof *made, clear_context);
    if (made)
        made->budget = ik_budget_create();
    const bool placed = place_threads(transport, made);
    if (made)
        made->transport = *transport;
    else if (transport->destroy)
        transport->destroy(transport->state);
    if (!made || !placed) {
        ik_release(made);
        return ik_status(INVASKIT_ERROR_MEMORY,
                         "out of memory while hwloc read the machine's topology; free some memory");
    }
    *context = made;
    return ik_context_configure(made, NULL);
}
