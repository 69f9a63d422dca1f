/* Damaged data is refused, and forged data does no harm. */
#include <endian.h>

#include "allocator.h"
#include "samples.h"

enum { FORMAT = INVASKIT_ERROR_FORMAT, HEADER_WORDS = 7 };

static invaskit_status try_load(invaskit_context *context, sample_id id, bytes saved) {
    model m = {.kind = sample_kind(id)};
    const invaskit_status status = model_deserialize(context, saved, &m);
    CHECK((status < 0) == (!m.factors && !m.ridge && !m.gp));
    model_destroy(&m);
    return status;
}

static void put_word(bytes saved, int64_t word, uint64_t value) {
    value = htole64(value);
    memcpy(saved.data + 8 * word, &value, sizeof value);
}

static uint64_t word_at(bytes saved, int64_t word) {
    uint64_t value = 0;
    memcpy(&value, saved.data + 8 * word, sizeof value);
    return le64toh(value);
}

/* The first word of the last field that holds this name. */
static int64_t find_name(bytes saved, const char *name) {
    for (int64_t word = saved.size / 8 - 5; word >= 0; word--)
        if (memcmp(saved.data + 8 * word, name, strlen(name) + 1) == 0 &&
            word_at(saved, word + 3) == 0)
            return word;
    give_up("the data has no name %s", name);
}

TEST(truncated_and_altered_data_is_refused) {
    invaskit_context *context = make_context("threads=1");
    for (sample_id id = 0; id < SAMPLES; id++) {
        const bytes saved = bytes_of_fixture(id);
        for (int64_t at = 0; at < saved.size; at += at < 80 || at > saved.size - 60 ? 1 : 37) {
            describe_case("%s, byte %d", sample_name(id), (int)at);
            CHECK_MESSAGE(try_load(context, id, (bytes){at, saved.data}), FORMAT, "truncated");
            saved.data[at] ^= 1 << at % 8;
            CHECK_MESSAGE(try_load(context, id, saved), FORMAT, at < 24 ? "buffer" : "altered");
            saved.data[at] ^= 1 << at % 8;
        }
    }
    invaskit_context_destroy(context);
}

TEST(newer_foreign_and_other_kinds_of_data_are_named) {
    invaskit_context *context = make_context("");
    const bytes saved = bytes_of_fixture(SAMPLE_GP);
    CHECK_MESSAGE(try_load(context, SAMPLE_SYMMETRIC, saved), FORMAT, "\"gp\", not \"factors\"");
    put_word(saved, 1, 2);
    CHECK_MESSAGE(try_load(context, SAMPLE_GP, saved), FORMAT, "version 2, newer");
    memcpy(saved.data, "x,y,z\n", 7);
    CHECK_MESSAGE(try_load(context, SAMPLE_GP, saved), FORMAT, "saved by libinvaskit");
    invaskit_context_destroy(context);
}

/* Bindings size their arrays by results. */
TEST(forged_sizes_among_the_results_are_ignored) {
    const char *const names[KINDS][4] = {{"n", "d", "total_n", "symmetric"},
                                         {"n", "d", "outputs", "classes"},
                                         {"n", "d", "p", "parameters"}};
    invaskit_context *context = make_context("");
    for (int trial = 0; trial < 4 * SAMPLES; trial++) {
        model models[2] = {{.kind = sample_kind(trial / 4)}, {.kind = sample_kind(trial / 4)}};
        const char *name = names[models[0].kind][trial % 4];
        MUST(model_deserialize(context, bytes_of_fixture(trial / 4), &models[0]));
        const bytes saved = bytes_of(models[0]);
        put_word(saved, find_name(saved, name) + 4, 0x4059000000000000); /* 100.0 */
        forge_envelope(saved);
        MUST(model_deserialize(context, saved, &models[1]));
        CHECK_EQUAL(model_result(models[1], name), model_result(models[0], name));
        model_destroy(&models[0]);
        model_destroy(&models[1]);
    }
    invaskit_context_destroy(context);
}

TEST(options_and_results_of_a_later_library_do_not_stop_a_load) {
    invaskit_context *context = make_context("");
    const bytes saved = bytes_of_fixture(SAMPLE_SYMMETRIC);
    model m = {.kind = KIND_FACTORS};
    saved.data[8 * find_name(saved, "leaf_size")] = 'd';
    saved.data[8 * find_name(saved, "flops")] = 'p';
    forge_envelope(saved);
    CHECK_OK(model_deserialize(context, saved, &m));
    CHECK_AT_LEAST(model_result(m, "plops"), 1);
    model_destroy(&m);
    invaskit_context_destroy(context);
}

static uint64_t mutated(uint64_t word, uint64_t *state) {
    const uint64_t choices[] = {0,
                                word + 1,
                                word - 1,
                                UINT64_MAX,
                                INT32_MAX,
                                (uint64_t)1 << 32,
                                INT64_MAX,          /* a NaN */
                                0x7fefffffffffffff, /* the largest double */
                                (uint64_t)random_below(state, 70),
                                word ^ (uint64_t)1 << random_below(state, 64)};
    return choices[random_below(state, COUNT_OF(choices))];
}

/* Small integers carry the structure, so they are drawn more often. */
static void mutate(bytes saved, uint64_t *state) {
    int64_t word = 0;
    do
        word = HEADER_WORDS + random_below(state, saved.size / 8 - HEADER_WORDS);
    while (word_at(saved, word) > 1000 && random_below(state, 3) > 0);
    put_word(saved, word, mutated(word_at(saved, word), state));
}

TEST(forged_data_loads_or_is_refused_in_little_memory) {
    const int trials = long_run() ? 20000 : 300;
    invaskit_context *context = make_context("threads=1");
    uint64_t state = 1;
    for (sample_id id = 0; id < SAMPLES; id++) {
        const bytes original = bytes_of_fixture(id);
        const bytes saved = copy_of(original);
        const int64_t live = allocator_live_blocks();
        int refused = 0;
        allocator_take_peak();
        for (int trial = 0; trial < trials; trial++) {
            describe_case("%s, trial %d", sample_name(id), trial);
            memcpy(saved.data, original.data, (size_t)saved.size);
            for (int k = 0; k <= trial % 2; k++)
                mutate(saved, &state);
            const bytes part = {trial % 20 ? saved.size : random_below(&state, saved.size),
                                saved.data};
            forge_envelope(part);
            const invaskit_status status = load_and_use(context, part, trial % 4 == 2);
            CHECK(status == INVASKIT_SUCCESS || status == FORMAT);
            refused += status == FORMAT;
        }
        CHECK_BETWEEN(refused, 0.3 * trials, 0.97 * trials);
        CHECK_AT_MOST((double)allocator_take_peak(), 100e6);
        CHECK_EQUAL(allocator_live_blocks(), live);
    }
    invaskit_context_destroy(context);
}
