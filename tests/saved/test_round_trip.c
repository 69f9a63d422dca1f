/* A loaded handle is the saved one. */
#include "samples.h"

static void check_round_trip(sample_id id, int64_t n, const char *settings) {
    describe_case("%s, n = %d, %s", sample_name(id), (int)n, settings);
    invaskit_context *first = make_context("threads=2");
    invaskit_context *second = make_context("threads=1");
    model original = new_sample(first, id, n, settings);
    model loaded = {.kind = original.kind};
    const bytes saved = bytes_of(original);
    MUST(model_deserialize(second, saved, &loaded));
    invaskit_context_destroy(first);
    invaskit_context_destroy(second);
    const observations before = observe(original, true);
    model_destroy(&original);
    const observations after = observe(loaded, true);
    CHECK_EQUAL(before.errors + after.errors, 0);
    CHECK(before.count == after.count && same_bits(before.count, before.values, after.values));
    CHECK(same_bytes(saved, bytes_of(loaded))); /* which covers the options and results */
    free(before.values);
    free(after.values);
    model_destroy(&loaded);
}

TEST(every_call_gives_the_same_bits_after_a_load) {
    for (sample_id id = 0; id < SAMPLES; id++) {
        check_round_trip(id, 400, "leaf_size=20 tolerance=1e-7 seed=-9007199254740993");
        check_round_trip(id, 150, "leaf_size=5 fixed_rank=12 neighbors=0 split=count");
        check_round_trip(id, 3, "leaf_size=1");
    }
    check_round_trip(SAMPLE_SYMMETRIC, 1, "");
    check_round_trip(SAMPLE_ONE_SIDED, 1, "");
    check_round_trip(SAMPLE_ONE_SIDED, 100, "leaf_size=8 tolerance=1");
}

TEST(the_envelope_is_as_documented) {
    invaskit_context *context = make_context("");
    model m = new_sample(context, SAMPLE_SYMMETRIC, 700, "leaf_size=50 tolerance=1e-9");
    const bytes saved = bytes_of(m);
    const bytes forged = copy_of(saved);
    memset(forged.data + 16, 0xff, 8);
    memset(forged.data + forged.size - 8, 0xff, 8);
    forge_envelope(forged);
    CHECK(same_bytes(saved, forged));
    CHECK(memcmp(saved.data, "\x89IASKIT\n\1\0\0\0\0\0\0\0", 16) == 0);
    CHECK(strcmp((const char *)saved.data + 24, "factors") == 0);
    model_destroy(&m);
    invaskit_context_destroy(context);
}

TEST(a_buffer_may_have_any_alignment) {
    invaskit_context *context = make_context("");
    model m = new_sample(context, SAMPLE_GP, 30, "leaf_size=8");
    model loaded = {.kind = KIND_GP};
    const bytes saved = bytes_of(m);
    unsigned char *larger = until_test_ends(new_array(saved.size + 3, 1));
    bytes shifted = {0, larger + 1};
    CHECK_OK(model_serialize(m, saved.size + 2, shifted.data, &shifted.size));
    CHECK(same_bytes(saved, shifted) && larger[0] == 0 && larger[saved.size + 1] == 0);
    CHECK_OK(model_deserialize(context, shifted, &loaded));
    model_destroy(&loaded);
    model_destroy(&m);
    invaskit_context_destroy(context);
}
