/* Fits, judged by the dense likelihood at the parameters that they give. */
#include "check.h"
#include "gp_reference.h"

static const char *const small_leaves = "leaf_size=64 threads=2";

static gp_case plane_case(const char *kernel, int64_t n, int64_t p, double nugget) {
    describe_case("%s, nugget %g", kernel, nugget);
    return gp_case_draw(parse_kernel("%s", kernel), n, 2, new_points(POINTS_UNIFORM, n, 2, 5), p,
                        nugget, NULL);
}

static invaskit_kernel *bare_kernel(const char *family) {
    invaskit_kernel *kernel = NULL;
    MUST(invaskit_kernel_create(family, &kernel));
    return kernel;
}

static invaskit_kernel *kernel_of(const char *text) {
    const kernel_spec spec = parse_kernel("%s", text);
    return make_kernel(&spec);
}

/* Takes over the kernel. */
static invaskit_gp *fitted(const gp_case *c, invaskit_kernel *kernel, bool with_nugget,
                           const char *settings) {
    char all[256];
    invaskit_gp *gp = NULL;
    format_text(all, sizeof all, "%s %s", small_leaves, settings);
    CHECK_OK(MUST(fit_gp(NULL, c, 0, c->n, kernel, with_nugget, all, &gp)));
    CHECK_EQUAL(gp_result(gp, "converged"), 1);
    invaskit_kernel_destroy(kernel);
    return gp;
}

/* No parameter gains from a tenth more or less, except those with a bit in `held`. */
static double check_maximum(const gp_case *c, const invaskit_gp *gp, unsigned held) {
    gp_case at = gp_case_at(c, gp);
    double *places[GP_MOST_PARAMETERS];
    const int count = gp_case_parameters(&at, places);
    const double best = dense_log_likelihood(&at);
    CHECK_NEAR(gp_result(gp, "log_likelihood"), best, 0.02);
    for (int i = 0; i < count; i++)
        for (int side = -1; side <= 1 && !(held >> i & 1); side += 2) {
            const double value = *places[i];
            *places[i] *= 1 + 0.1 * side;
            CHECK_AT_MOST(dense_log_likelihood(&at), best + 0.02);
            *places[i] = value;
        }
    return best;
}

/* Takes over the case and the model. */
static void check_beats_truth(gp_case *c, invaskit_gp *gp, unsigned held, int most_evaluations) {
    CHECK_AT_LEAST(check_maximum(c, gp, held), dense_log_likelihood(c));
    CHECK_BETWEEN(gp_result(gp, "evaluations"), gp_result(gp, "iterations") + 1, most_evaluations);
    invaskit_gp_destroy(gp);
    gp_case_free(c);
}

TEST(from_the_default_start) {
    const struct {
        const char *family, *truth;
        double nugget;
        unsigned held;
    } cases[] = {{"exponential", "exponential variance=16 lengthscale=0.3", 0.5, 0},
                 {"matern", "matern variance=1e-6 lengthscale=0.15", 1e-9, 4},
                 {"gaussian", "gaussian variance=3e8 lengthscale=0.03", 1e7, 0},
                 {"rational_quadratic", "rational_quadratic lengthscale=0.1 alpha=0.7", 0.02, 0}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        gp_case c = plane_case(cases[i].truth, 500, i, cases[i].nugget);
        c.restricted = i % 2;
        check_beats_truth(&c, fitted(&c, bare_kernel(cases[i].family), false, ""), cases[i].held,
                          14);
    }
}

TEST(smoothness_when_it_is_freed) {
    gp_case c = plane_case("matern smoothness=0.9 lengthscale=0.2", 400, 1, 0.003);
    invaskit_kernel *kernel = bare_kernel("matern");
    MUST(invaskit_kernel_fix(kernel, "smoothness", 0));
    check_beats_truth(&c, fitted(&c, kernel, false, ""), 0, 20);
}

TEST(strong_anisotropy_from_an_isotropic_start) {
    gp_case c = plane_case("matern lengthscale=0.04,0.9", 500, 2, 0.01);
    check_beats_truth(&c, fitted(&c, kernel_of("matern lengthscale=0.2,0.2"), false, ""), 8, 16);
}

TEST(a_sum_of_two_scales) {
    gp_case c =
        plane_case("gaussian variance=4 lengthscale=0.3 + matern lengthscale=0.04", 500, 1, 0.02);
    invaskit_kernel *parts[2] = {bare_kernel("gaussian"), bare_kernel("matern")};
    invaskit_kernel *sum = NULL;
    MUST(invaskit_kernel_create_sum(parts[0], parts[1], &sum));
    invaskit_kernel_destroy(parts[0]);
    invaskit_kernel_destroy(parts[1]);
    check_beats_truth(&c, fitted(&c, sum, false, ""), 16, 20);
}

TEST(space_and_time_on_the_sphere_with_unequal_nuggets) {
    const int64_t n = 500;
    kernel_spec spec = parse_kernel("exponential variance=5 lengthscale=9000,4");
    spec.sphere_radius = 6371;
    gp_case c =
        gp_case_draw(spec, n, 3, new_sphere_points(n, 3, 2), 1, 2, new_uniforms(n, 0.01, 0.5, 3));
    check_beats_truth(&c, fitted(&c, kernel_of("exponential lengthscale=1000,1"), true, ""), 0, 16);
}

TEST(held_parameters_stay_and_bounds_are_met) {
    gp_case c = plane_case("exponential variance=2 lengthscale=0.3", 400, 1, 0.1);
    invaskit_kernel *kernel = kernel_of("exponential variance=0.7 lengthscale=5");
    MUST(invaskit_kernel_fix(kernel, "variance", 1));
    invaskit_gp *gp = fitted(&c, kernel, true, "fix_nugget=1");
    CHECK_EQUAL(gp_parameter(gp, "variance"), 0.7);
    CHECK_EQUAL(gp_parameter(gp, "nugget"), 0.1);
    check_maximum(&c, gp, 1 | 4);
    invaskit_gp_destroy(gp);

    kernel = bare_kernel("exponential");
    MUST(invaskit_kernel_bound(kernel, "lengthscale", 3, 7));
    gp = fitted(&c, kernel, false, "nugget_upper=0.01");
    CHECK_EQUAL(gp_parameter(gp, "lengthscale"), 3);
    CHECK_EQUAL(gp_parameter(gp, "nugget"), 0.01);
    check_maximum(&c, gp, 2 | 4);
    invaskit_gp_destroy(gp);

    kernel = make_kernel(&c.spec);
    MUST(invaskit_kernel_fix(kernel, "variance", 1));
    MUST(invaskit_kernel_fix(kernel, "lengthscale", 1));
    gp = fitted(&c, kernel, true, "nugget_lower=0.1 nugget_upper=0.1");
    CHECK_NEAR(gp_result(gp, "log_likelihood"), dense_log_likelihood(&c), 0.01);
    CHECK_EQUAL(gp_result(gp, "iterations"), 0);
    invaskit_gp_destroy(gp);
    gp_case_free(&c);
}

TEST(wild_starts_reach_the_same_maximum) {
    gp_case c = plane_case("matern lengthscale=0.2", 400, 1, 0.05);
    invaskit_gp *gp = fitted(&c, bare_kernel("matern"), false, "");
    const double best = gp_result(gp, "log_likelihood");
    const struct {
        const char *kernel;
        double nugget;
    } starts[] = {{"matern variance=1e12 lengthscale=30", 1e-9},
                  {"matern variance=1e-7 lengthscale=0.5", 10},
                  {"matern lengthscale=0.01", 1e-7},
                  {"matern lengthscale=3", 0}};
    for (int i = 0; i < COUNT_OF(starts); i++) {
        describe_case("from %s, nugget %g", starts[i].kernel, starts[i].nugget);
        c.nugget = starts[i].nugget;
        invaskit_gp_destroy(gp);
        gp = fitted(&c, kernel_of(starts[i].kernel), true, "");
        CHECK_NEAR(gp_result(gp, "log_likelihood"), best, 0.05);
    }
    invaskit_gp_destroy(gp);
    gp_case_free(&c);
}

/* The likelihood of a smooth function rises with the lengthscale until K is singular. */
TEST(data_without_noise_does_not_fail_the_fit) {
    gp_case c = plane_case("gaussian", 300, 1, 1);
    for (int64_t i = 0; i < c.n; i++)
        c.y[i] = sin(4 * c.points[2 * i]) * cos(3 * c.points[2 * i + 1]);
    invaskit_gp *gp = fitted(&c, bare_kernel("gaussian"), false, "");
    CHECK_BETWEEN(gp_parameter(gp, "nugget"), 1e-10, 1e-8);
    check_maximum(&c, gp, 4);
    invaskit_gp_destroy(gp);

    c.nugget = 0;
    invaskit_kernel *kernel = kernel_of("gaussian lengthscale=2");
    CHECK_AT_LEAST(fit_gp(NULL, &c, 0, c.n, kernel, true, "fix_nugget=1", &gp), 1);
    CHECK_EQUAL(gp_parameter(gp, "nugget"), 0);
    CHECK_BETWEEN(gp_parameter(gp, "lengthscale"), 0.03, 0.5);
    invaskit_kernel_destroy(kernel);
    invaskit_gp_destroy(gp);
    gp_case_free(&c);
}

TEST(too_few_iterations_give_a_warning_and_a_model) {
    gp_case c = plane_case("exponential lengthscale=0.05", 300, 0, 0.01);
    invaskit_kernel *kernel = kernel_of("exponential lengthscale=3");
    invaskit_gp *gp = NULL;
    CHECK_MESSAGE(fit_gp(NULL, &c, 0, c.n, kernel, false, "max_iterations=1", &gp),
                  INVASKIT_WARNING_NOT_CONVERGED, "max_iterations");
    CHECK_EQUAL(gp_result(gp, "converged"), 0);
    CHECK_EQUAL(gp_result(gp, "iterations"), 1);
    const gp_case at = gp_case_at(&c, gp);
    CHECK_NEAR(gp_result(gp, "log_likelihood"), dense_log_likelihood(&at), 0.01);
    invaskit_kernel_destroy(kernel);
    invaskit_gp_destroy(gp);
    gp_case_free(&c);
}

/* On a line the exponential kernel is a Markov chain, which is drawn and judged in linear time. */
static double chain_log_likelihood(const gp_case *c, const invaskit_gp *gp) {
    const double variance = gp ? gp_parameter(gp, "variance") : c->spec.terms[0].variance;
    const double length = gp ? gp_parameter(gp, "lengthscale") : c->spec.terms[0].scales[0];
    const double nugget = gp ? gp_parameter(gp, "nugget") : c->nugget;
    const double decay = exp(-1 / length);
    double mean = 0, spread = variance, sum = 0;
    for (int64_t i = 0; i < c->n; i++) {
        const double total = spread + nugget, surprise = c->y[i] - mean;
        sum -= (log(2 * M_PI * total) + surprise * surprise / total) / 2;
        mean = decay * (mean + spread / total * surprise);
        spread = variance + decay * decay * (spread * nugget / total - variance);
    }
    return sum;
}

TEST(large_data_starts_from_a_subset_on_any_number_of_threads) {
    const int64_t n = 12000;
    gp_case c = {parse_kernel("exponential variance=4 lengthscale=60"),
                 n,
                 1,
                 0,
                 new_doubles(n),
                 new_doubles(0),
                 new_doubles(n),
                 NULL,
                 0.25,
                 false};
    uint64_t state = 3;
    double level = 2 * random_normal(&state);
    for (int64_t i = 0; i < n; i++) {
        c.points[i] = (double)i;
        c.y[i] = level + 0.5 * random_normal(&state);
        level = exp(-1. / 60) * level + 2 * sqrt(-expm1(-2. / 60)) * random_normal(&state);
    }
    invaskit_gp *one = fitted(&c, bare_kernel("exponential"), false, "threads=1");
    invaskit_gp *three = fitted(&c, bare_kernel("exponential"), false, "threads=3");
    CHECK_NEAR(gp_result(one, "log_likelihood"), chain_log_likelihood(&c, one), 0.01);
    CHECK_AT_LEAST(chain_log_likelihood(&c, one), chain_log_likelihood(&c, NULL));
    CHECK_AT_MOST(gp_result(one, "evaluations"), 5);
    CHECK_EQUAL(gp_parameter(one, "lengthscale"), gp_parameter(three, "lengthscale"));
    CHECK_EQUAL(gp_result(one, "log_likelihood"), gp_result(three, "log_likelihood"));
    invaskit_gp_destroy(one);
    invaskit_gp_destroy(three);
    gp_case_free(&c);
}
