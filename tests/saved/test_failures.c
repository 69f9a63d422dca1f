/* Bad arguments and failing allocations change nothing and leak nothing. */
#include "allocator.h"
#include "samples.h"

enum { BAD = INVASKIT_ERROR_ARGUMENT };

TEST(bad_arguments_are_named) {
    const char *const names[KINDS] = {"factors", "ridge", "gp"};
    invaskit_context *context = make_context("");
    for (sample_id id = 0; id < SAMPLES; id++) {
        model m = new_sample(context, id, 20, "");
        model none = {.kind = m.kind};
        const bytes saved = bytes_of(m);
        const bytes untouched = {saved.size, until_test_ends(new_array(saved.size, 1))};
        int64_t size = -1;
        CHECK_MESSAGE(model_save(none, "unused"), BAD, names[m.kind]);
        CHECK_MESSAGE(model_save(m, NULL), BAD, "path");
        CHECK_MESSAGE(model_serialize(none, 0, NULL, &size), BAD, names[m.kind]);
        CHECK_MESSAGE(model_serialize(m, 0, NULL, NULL), BAD, "size");
        CHECK_MESSAGE(model_serialize(m, saved.size - 1, untouched.data, &size), BAD, "capacity");
        CHECK(size == -1 && untouched.data[0] == 0);
        CHECK_MESSAGE(model_load(NULL, "unused", &none), BAD, "context");
        CHECK_MESSAGE(model_load(context, NULL, &none), BAD, "path");
        CHECK_MESSAGE(model_deserialize(NULL, saved, &none), BAD, "context");
        CHECK_MESSAGE(model_deserialize(context, (bytes){-1, saved.data}, &none), BAD, "size");
        CHECK_MESSAGE(model_deserialize(context, (bytes){8, NULL}, &none), BAD, "buffer");
        CHECK_STATUS(model_deserialize(context, (bytes){0, NULL}, &none), INVASKIT_ERROR_FORMAT);
        CHECK_MESSAGE(invaskit_gp_deserialize(context, saved.size, saved.data, NULL), BAD, "gp");
        model_destroy(&m);
    }
    invaskit_context_destroy(context);
}

TEST(a_callback_kernel_cannot_be_saved) {
    ingredients in = ingredients_of(SAMPLE_REGRESSION, 20);
    solver s = solver_open(NULL, &in.spec, in.n, in.d, in.points, "");
    solver_use_callback(&s, reference_callback, &in.spec, INVASKIT_KERNEL_SYMMETRIC);
    MUST(solver_factor(&s, 1, in.lambda));
    int64_t size = 0;
    CHECK_MESSAGE(invaskit_factors_serialize(s.factors, 0, NULL, &size), INVASKIT_ERROR_UNSUPPORTED,
                  "callback");
    solver_close(&s);
}

TEST(a_load_respects_the_memory_limit) {
    invaskit_context *context = make_context("memory_limit=1000");
    model m = {.kind = KIND_FACTORS};
    CHECK_MESSAGE(model_deserialize(context, bytes_of_fixture(SAMPLE_SYMMETRIC), &m),
                  INVASKIT_ERROR_MEMORY, "memory_limit");
    invaskit_context_destroy(context);
}

static invaskit_status load_and_serialize(invaskit_context *context, sample_id id, bytes saved,
                                          bytes copy) {
    model m = {.kind = sample_kind(id)};
    invaskit_status status = model_deserialize(context, saved, &m);
    status = status < 0 ? status : model_serialize(m, copy.size, copy.data, &copy.size);
    model_destroy(&m);
    return status;
}

TEST(every_allocation_fails_in_turn) {
    invaskit_context *context = make_context("threads=1");
    for (sample_id id = 0; id < SAMPLES; id++) {
        const bytes saved = bytes_of_fixture(id);
        const bytes copy = {2 * saved.size, until_test_ends(new_array(saved.size, 2))};
        const int64_t live = allocator_live_blocks();
        bool failed = true;
        for (int64_t successes = 0; failed; successes++) {
            describe_case("%s, allocation %d", sample_name(id), (int)successes);
            allocator_fail_after(successes);
            const invaskit_status status = load_and_serialize(context, id, saved, copy);
            failed = allocator_disarm();
            CHECK_STATUS(status, failed ? INVASKIT_ERROR_MEMORY : INVASKIT_SUCCESS);
            CHECK_EQUAL(allocator_live_blocks(), live);
        }
    }
    invaskit_context_destroy(context);
}
