/* The names and numbers that have been released, which an ABI baseline cannot see. Add to these
 * lists, and never take from them. */
#include "rehearsal.h"
#include "samples.h"

TEST(statuses_and_flags_keep_their_numbers) {
    const int falling[] = {INVASKIT_WARNING_NOT_CONVERGED,
                           INVASKIT_WARNING_INACCURATE,
                           INVASKIT_SUCCESS,
                           INVASKIT_ERROR_ARGUMENT,
                           INVASKIT_ERROR_OPTION,
                           INVASKIT_ERROR_MEMORY,
                           INVASKIT_ERROR_ABI,
                           INVASKIT_ERROR_NOT_POSITIVE_DEFINITE,
                           INVASKIT_ERROR_SINGULAR,
                           INVASKIT_ERROR_CANCELLED,
                           INVASKIT_ERROR_CALLBACK,
                           INVASKIT_ERROR_UNSUPPORTED,
                           INVASKIT_ERROR_IO,
                           INVASKIT_ERROR_FORMAT,
                           INVASKIT_ERROR_MPI,
                           INVASKIT_ERROR_OVERFLOW};
    for (int i = 0; i < COUNT_OF(falling); i++)
        CHECK_EQUAL(falling[i], 2 - i);
    CHECK_EQUAL(INVASKIT_KERNEL_SYMMETRIC, 1);
    CHECK_EQUAL(INVASKIT_KERNEL_THREAD_SAFE, 2);
    CHECK_EQUAL(INVASKIT_SQRT_TRANSPOSE, 1);
    CHECK_EQUAL(INVASKIT_SQRT_INVERSE, 2);
    CHECK_EQUAL(invaskit_abi_version(), 1);
}

/* Every choice, and both ends of every range. */
static const char *const released_options[] = {
    "threads=0 threads=1024 pin=-1 pin=1 memory_limit=0 memory_limit=1e18",
    "simd=auto simd=portable simd=avx2 simd=avx512",
    "leaf_size=1 leaf_size=65536 neighbors=0 neighbors=4096 split=gaps split=count",
    "geometry=euclidean geometry=sphere radius=1e-45 radius=1e45",
    "seed=-9e18 seed=9e18",
    "tolerance=1e-16 tolerance=1 max_rank=0 max_rank=32768 fixed_rank=0 fixed_rank=32768",
    "form=auto form=symmetric form=one-sided residual_limit=0 residual_limit=1e300",
    "operator=exact operator=compressed operator=corrected method=auto method=cg method=gmres",
    "max_iterations=0 max_iterations=1000000000 restart=1 restart=10000",
    "sample_rows=1 sample_rows=1000000000000 likelihood=ml likelihood=reml",
    "fix_nugget=0 fix_nugget=1 fit_tolerance=1e-12 fit_tolerance=1e6",
    "nugget_lower=0 nugget_lower=1e300 nugget_upper=0 nugget_upper=1e300"};

TEST(options_keep_their_names_and_ranges) {
    for (int i = 0; i < COUNT_OF(released_options); i++)
        invaskit_options_destroy(make_options("%s", released_options[i]));
    const char *name = NULL;
    for (int64_t index = 0; (name = invaskit_option_info(index, "name")); index++) {
        char setting[64];
        bool recorded = false;
        describe_case("%s", format_text(setting, sizeof setting, "%s=", name));
        for (int i = 0; i < COUNT_OF(released_options); i++)
            recorded |= strstr(released_options[i], setting) != NULL;
        CHECK(recorded);
    }
}

/* `released` has a space on both sides of each name. */
static void check_listed(const char *released, const char *name, int64_t index) {
    char word[64];
    int64_t count = -1;
    for (const char *at = released; *at; at++)
        count += *at == ' ';
    describe_case("result %d, %s, of%s", (int)index, name ? name : "the end", released);
    if (name)
        CHECK(strstr(released, format_text(word, sizeof word, " %s ", name)));
    else
        CHECK_EQUAL(index, count);
}

TEST(contexts_trees_and_matrices_list_their_results) {
    const char *const released[] = {
        " threads pin memory_limit bytes rank ranks messages message_bytes row_messages row_bytes ",
        (" n total_n d bytes seconds depth leaves smallest_leaf largest_leaf neighbors recall"
         " neighbor_seconds "),
        (" n total_n d bytes seconds symmetric flops tolerance rank_cap max_rank mean_rank"
         " capped_nodes unverified_nodes block_error ")};
    const char *const settings[] = {"leaf_size=8", "neighbors=0 form=one-sided"};
    for (int trial = 0; trial < 3 * COUNT_OF(settings); trial++) {
        const int kind = trial % 3;
        rehearsal r = rehearsal_open(make_context(""), 30, 2, 1, settings[trial / 3]);
        const char *name = "";
        for (int64_t i = 0; name; i++) {
            name = kind == 0   ? invaskit_context_result_name(r.context, i)
                   : kind == 1 ? invaskit_tree_result_name(r.s.tree, i)
                               : invaskit_matrix_result_name(r.s.matrix, i);
            check_listed(released[kind], name, i);
        }
        CHECK(!invaskit_context_result_name(r.context, -1) && !invaskit_tree_result_name(NULL, 0));
        CHECK(!invaskit_matrix_result_name(r.s.matrix, -1));
        rehearsal_close(&r);
    }
}

static void check_model(model m) {
    const char *const released[KINDS] = {
        (" n total_n d bytes seconds symmetric flops residual_estimate probe_seconds"
         " kriging_weights "),
        (" n total_n d outputs classes lambda residual residual_rows iterations factorizations"
         " dense tolerance max_rank mean_rank bytes factor_bytes tree_seconds skeleton_seconds"
         " factor_seconds iterate_seconds seconds "),
        (" n total_n d p parameters log_likelihood reml log_det nugget iterations evaluations"
         " converged tolerance max_rank residual_estimate bytes seconds ")};
    const char *name = "";
    for (int64_t i = 0; name; i++) {
        name = model_result_name(m, i);
        check_listed(released[m.kind], name, i);
        CHECK(!name || isfinite(model_result(m, name)));
    }
}

TEST(models_list_the_same_results_when_made_and_when_loaded) {
    invaskit_context *context = make_context("");
    for (int trial = 0; trial < 2 * SAMPLES; trial++) {
        model m = {.kind = sample_kind(trial / 2)};
        if (trial % 2)
            m = new_sample(context, trial / 2, 32, "");
        else
            MUST(model_deserialize(context, bytes_of_fixture(trial / 2), &m));
        check_model(m);
        model inner = {.kind = KIND_FACTORS};
        if (m.gp && CHECK_OK(invaskit_gp_factors(m.gp, &inner.factors)))
            check_model(inner);
        model_destroy(&inner);
        model_destroy(&m);
    }
    invaskit_context_destroy(context);
}
