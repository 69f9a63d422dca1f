/* Exported: the library's identity, options and contexts. */
#include "interface/checks.h"
#include "parallel/comm.h"

const char *invaskit_last_error(void) {
    return ik_last_message();
}

const char *invaskit_version(void) {
    return IK_VERSION;
}

int invaskit_abi_version(void) {
    return INVASKIT_ABI_VERSION;
}

invaskit_status invaskit_options_create(invaskit_options **options) {
    if (!ik_is_given(options, "options"))
        return INVASKIT_ERROR_ARGUMENT;
    invaskit_options *made = ik_handle_create(IK_OPTIONS, sizeof *made, NULL);
    if (!made)
        return ik_status(INVASKIT_ERROR_MEMORY, "out of memory while making options");
    *options = made;
    return INVASKIT_SUCCESS;
}

static bool can_set(const invaskit_options *options, const char *name) {
    return ik_is_handle(options, IK_OPTIONS, "options") && ik_is_given(name, "name");
}

invaskit_status invaskit_options_set_int(invaskit_options *options, const char *name,
                                         int64_t value) {
    return can_set(options, name) ? ik_options_set_int(options, name, value)
                                  : INVASKIT_ERROR_ARGUMENT;
}

invaskit_status invaskit_options_set_real(invaskit_options *options, const char *name,
                                          double value) {
    return can_set(options, name) ? ik_options_set_real(options, name, value)
                                  : INVASKIT_ERROR_ARGUMENT;
}

invaskit_status invaskit_options_set_string(invaskit_options *options, const char *name,
                                            const char *value) {
    return can_set(options, name) && ik_is_given(value, "value")
               ? ik_options_set_string(options, name, value)
               : INVASKIT_ERROR_ARGUMENT;
}

const char *invaskit_option_info(int64_t index, const char *field) {
    return ik_option_info(index, field);
}

void invaskit_options_destroy(invaskit_options *options) {
    ik_release(options);
}

/* The arguments are checked with the context in hand, so that all ranks hear of a bad one. */
static invaskit_status create_context(int abi_version, const ik_transport *transport,
                                      invaskit_context **context) {
    invaskit_context *made = NULL;
    const invaskit_status status = ik_context_create(transport, &made);
    if (status < 0)
        return status;
    ik_call call;
    ik_run *run = ik_run_begin(&call, made);
    if (abi_version != INVASKIT_ABI_VERSION)
        ik_fail(run, INVASKIT_ERROR_ABI,
                "abi_version is %d, but this library has ABI version %d; rebuild against its "
                "header and pass INVASKIT_ABI_VERSION",
                abi_version, INVASKIT_ABI_VERSION);
    ik_check_given(run, context, "context");
    return ik_end_with_handle(run, made, context);
}

invaskit_status invaskit_context_create(int abi_version, invaskit_context **context) {
    return create_context(abi_version, NULL, context);
}

invaskit_status invaskit_private_context_create(int abi_version, const ik_transport *transport,
                                                invaskit_status status, const char *message,
                                                invaskit_context **context) {
    if (!transport)
        return ik_status(status, "%s", message);
    if (transport->version != IK_TRANSPORT_VERSION)
        return ik_status(INVASKIT_ERROR_ABI, "libinvaskit_mpi.so and libinvaskit.so are of "
                                             "different versions; install both from one build");
    return create_context(abi_version, transport, context);
}

invaskit_status invaskit_context_configure(invaskit_context *context,
                                           const invaskit_options *options) {
    if (!ik_is_handle(context, IK_CONTEXT, "context") ||
        (options && !ik_is_handle(options, IK_OPTIONS, "options")))
        return INVASKIT_ERROR_ARGUMENT;
    return ik_context_configure(context, options);
}

invaskit_status invaskit_context_set_progress(invaskit_context *context,
                                              invaskit_progress_fn progress, void *user) {
    if (!ik_is_handle(context, IK_CONTEXT, "context"))
        return INVASKIT_ERROR_ARGUMENT;
    context->progress = progress;
    context->progress_user = user;
    return INVASKIT_SUCCESS;
}

invaskit_status invaskit_context_set_log(invaskit_context *context, invaskit_log_fn log,
                                         void *user) {
    if (!ik_is_handle(context, IK_CONTEXT, "context"))
        return INVASKIT_ERROR_ARGUMENT;
    context->log = log;
    context->log_user = user;
    return INVASKIT_SUCCESS;
}

invaskit_status invaskit_context_placement(const invaskit_context *context, int64_t thread,
                                           int64_t *cpu, int64_t *numa_node) {
    if (!ik_is_handle(context, IK_CONTEXT, "context") || !ik_is_given(cpu, "cpu") ||
        !ik_is_given(numa_node, "numa_node"))
        return INVASKIT_ERROR_ARGUMENT;
    if (thread < 0 || thread >= context->threads)
        return ik_status(INVASKIT_ERROR_ARGUMENT, "thread is %" PRId64 "; its range is 0 to %d",
                         thread, context->threads - 1);
    const ik_slot slot = ik_context_slot(context, (int)thread);
    *cpu = slot.cpu;
    *numa_node = slot.numa_node;
    return INVASKIT_SUCCESS;
}

const char *invaskit_context_simd(const invaskit_context *context) {
    static const char *const names[] = {
        [IK_SIMD_PORTABLE] = "portable", [IK_SIMD_AVX2] = "avx2", [IK_SIMD_AVX512] = "avx512"};
    return ik_is_handle(context, IK_CONTEXT, "context") ? names[context->simd] : NULL;
}

void invaskit_context_destroy(invaskit_context *context) {
    ik_release(context);
}
