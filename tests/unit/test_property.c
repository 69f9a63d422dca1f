/* Random problems against dense LAPACK: the answer is accurate, or the status says that it is not.
 *
 * INVASKIT_TEST_LONG=1 runs 5,000 small cases and 60 large ones. INVASKIT_TEST_CASES and
 * INVASKIT_TEST_FIRST_CASE choose any others, such as the one case that a failure names. */
#include <stdio.h>

#include "check.h"

typedef struct {
    int64_t n, d, lambda_count;
    point_layout layout;
    double *points, *lambda;
    char kernel[256], settings[256];
    kernel_spec spec;
    double tolerance, limit;
    bool adaptive;
} problem;

typedef struct {
    int accurate, warned, refused, silent, needless;
} tally;

static double log_uniform(uint64_t *state, double low, double high) {
    return low * pow(high / low, random_uniform(state));
}

static bool one_in(uint64_t *state, int64_t count) {
    return random_below(state, count) == 0;
}

static void draw_term(uint64_t *state, const problem *p, char *text, size_t capacity) {
    const char *const families[] = {"gaussian",
                                    "exponential",
                                    "matern smoothness=1.5",
                                    "matern smoothness=2.5",
                                    "matern smoothness=0.3",
                                    "matern smoothness=3.7",
                                    "rational_quadratic alpha=0.5",
                                    "polynomial degree=3"};
    const char *family = families[random_below(state, COUNT_OF(families))];
    double variance = log_uniform(state, 1e-3, 1e3);
    double lengthscale = log_uniform(state, 0.01, 10) * sqrt((double)p->d);
    format_text(text, capacity, "%s variance=%.3g lengthscale=%.3g", family, variance, lengthscale);
}

static void draw_kernel(uint64_t *state, problem *p) {
    char terms[2][120] = {""};
    draw_term(state, p, terms[0], sizeof terms[0]);
    if (one_in(state, 6))
        draw_term(state, p, terms[1], sizeof terms[1]);
    format_text(p->kernel, sizeof p->kernel, "%s%s%s", terms[0], terms[1][0] ? " + " : "",
                terms[1]);
    p->spec = parse_kernel("%s", p->kernel);
    kernel_term *first = p->spec.terms;
    if (one_in(state, 5))
        for (; first->scale_count < p->d; first->scale_count++)
            first->scales[first->scale_count] = first->scales[0] * log_uniform(state, 0.1, 10);
}

static void draw_options(uint64_t *state, problem *p) {
    const char *const caps[] = {"max_rank", "max_rank", "fixed_rank"};
    p->tolerance = pow(10, -(double)(2 + random_below(state, 11)));
    p->limit = one_in(state, 3) ? pow(10, -(double)(1 + random_below(state, 6))) : 1e-2;
    p->adaptive = !one_in(state, 3);
    const char *form = forms[random_below(state, form_count)];
    const char *cap = caps[random_below(state, COUNT_OF(caps))];
    const char *split = one_in(state, 2) ? "gaps" : "count";
    int rank = (int)log_uniform(state, 1, 300);
    int leaf_size = (int)log_uniform(state, 2, 200);
    int neighbors = (int)log_uniform(state, 1, 40) - 1;
    int threads = 1 + (int)random_below(state, 3);
    format_text(p->settings, sizeof p->settings,
                "form=%s tolerance=%g residual_limit=%g %s=%d split=%s leaf_size=%d neighbors=%d "
                "threads=%d seed=%d",
                form, p->tolerance, p->limit, cap, p->adaptive ? 0 : rank, split, leaf_size,
                neighbors, threads, (int)random_below(state, 1000));
}

static problem draw_problem(uint64_t *state) {
    const int64_t dimensions[] = {1, 2, 2, 2, 3, 3, 5, 8, 20, 54};
    problem p = {0};
    p.n = (int64_t)(one_in(state, 8) ? log_uniform(state, 1, 50) : log_uniform(state, 50, 1000));
    p.d = dimensions[random_below(state, COUNT_OF(dimensions))];
    p.layout = (point_layout)random_below(state, POINT_LAYOUTS);
    p.points = new_points(p.layout, p.n, p.d, random_bits(state));
    p.lambda_count = one_in(state, 4) ? p.n : 1;
    draw_kernel(state, &p);
    draw_options(state, &p);
    return p;
}

/* Large enough that the library checks its skeletons on samples; half of them heavy-tailed. */
static problem draw_large_problem(uint64_t *state, bool heavy_tailed) {
    problem p = {.lambda_count = 1};
    p.n = long_run() ? 10000 + random_below(state, 10000) : 9000;
    p.layout =
        heavy_tailed ? POINTS_HEAVY_TAILED : (point_layout)random_below(state, POINT_LAYOUTS);
    p.d = p.layout == POINTS_EMBEDDED ? 8 : 2 + one_in(state, 4);
    p.points = new_points(p.layout, p.n, p.d, random_bits(state));
    draw_kernel(state, &p);
    draw_options(state, &p);
    return p;
}

/* From 1e-9 to 10 times the largest entry, so that A is within reach of LAPACK. Returns that entry,
 * which is on the diagonal. */
static double draw_lambda(uint64_t *state, problem *p) {
    double largest = 0;
    for (int64_t i = 0; i < p->n; i++) {
        double entry = 0;
        const double *point = p->points + i * p->d;
        reference_callback(&p->spec, p->d, 1, point, 1, point, &entry, 1);
        largest = fmax(largest, entry);
    }
    double least = log_uniform(state, 1e-9, 1) * largest;
    p->lambda = new_uniforms(p->lambda_count, least, 10 * least, random_bits(state));
    return largest;
}

/* Without a dense matrix: the errors of the product and the residual on every exact row. */
static solver_errors errors_on_exact_rows(const problem *p, const solver *s, truth *exact) {
    int64_t size = p->n * TRUTH_COLUMNS;
    exact->b = new_normals(2 * size, 1);
    double *x = exact->b + size;
    MUST(invaskit_solve(s->factors, TRUTH_COLUMNS, exact->b, p->n, x, p->n));
    exact->product = new_kernel_sums(&p->spec, p->d, p->n, p->points, p->n, p->points,
                                     2L * TRUTH_COLUMNS, exact->b);
    double *reached = exact->product + size;
    for (int64_t i = 0; i < size; i++)
        reached[i] += p->lambda[0] * x[i];
    double *product = solver_multiply(s, TRUTH_COLUMNS, exact->b);
    solver_errors errors = {.matvec = relative_error(size, product, exact->product),
                            .residual = relative_error(size, reached, exact->b)};
    free(product);
    return errors;
}

/* The library's estimate is random, as are the errors here, so a factor of 5 either way is left
 * undecided. */
static void judge(const problem *p, truth *exact, const solver *s, invaskit_status status,
                  tally *counts) {
    solver_errors errors =
        exact->a ? errors_of_solver(exact, s) : errors_on_exact_rows(p, s, exact);
    bool right = true;
    if (p->adaptive && matrix_result(s->matrix, "capped_nodes") == 0)
        right = CHECK_AT_MOST(errors.matvec, 5 * allowed_errors(exact, p->tolerance).matvec);
    if (status == INVASKIT_SUCCESS) {
        right = CHECK_AT_MOST(errors.residual, 5 * p->limit) && right;
        right = CHECK_AT_MOST(errors.logdet, (double)p->n * p->limit) && right;
        counts->accurate += right;
    } else {
        CHECK_STATUS(status, INVASKIT_WARNING_INACCURATE);
        CHECK(isfinite(errors.residual));
        counts->warned++;
        counts->needless += errors.residual < p->limit / 5;
    }
    counts->silent += !right;
}

static void run_case(int64_t number, bool large, tally *counts) {
    uint64_t state = 0x5eed0000 + number;
    state = random_bits(&state);
    problem p = large ? draw_large_problem(&state, number % 2 == 0) : draw_problem(&state);
    truth exact = {.n = p.n, .largest_entry = draw_lambda(&state, &p)};
    exact.smallest_lambda = p.lambda[0];
    if (!large)
        exact = truth_of_kernel(&p.spec, p.n, p.d, p.points, p.lambda_count, p.lambda);
    describe_case("case %d: %s n=%d d=%d, %s, %d lambdas from %.3g, %s", (int)number,
                  layout_name(p.layout), (int)p.n, (int)p.d, p.kernel, (int)p.lambda_count,
                  exact.smallest_lambda, p.settings);
    solver s = solver_open(NULL, &p.spec, p.n, p.d, p.points, p.settings);
    invaskit_status status = solver_factor(&s, p.lambda_count, p.lambda);
    if (status >= 0)
        judge(&p, &exact, &s, status, counts);
    else
        counts->refused += !CHECK_OK(status);
    solver_close(&s);
    truth_free(&exact);
    free(p.lambda);
    free(p.points);
}

static int64_t number_from(const char *variable, int64_t fallback) {
    const char *text = getenv(variable);
    return text ? strtoll(text, NULL, 10) : fallback;
}

static void run_cases(int64_t usual_count, bool large) {
    int64_t first = number_from("INVASKIT_TEST_FIRST_CASE", 0);
    int64_t cases = number_from("INVASKIT_TEST_CASES", usual_count);
    tally counts = {0};
    for (int64_t number = first; number < first + cases; number++)
        run_case(number, large, &counts);
    printf("%d cases: %d accurate, %d warned (%d needlessly), %d refused, %d silently wrong\n",
           (int)cases, counts.accurate, counts.warned, counts.needless, counts.refused,
           counts.silent);
    describe_case("all cases");
    CHECK_AT_MOST(counts.needless, 0.01 * (double)cases);
    CHECK_AT_LEAST(counts.accurate, floor(0.3 * (double)cases));
}

TEST(small_problems_against_lapack) {
    run_cases(long_run() ? 5000 : 120, false);
}

TEST(large_problems_against_exact_rows) {
    run_cases(long_run() ? 60 : 1, true);
}

/* The core must not crowd an outlier's near rows out of its node's pool. */
TEST(sparse_outskirts_beside_a_dense_core) {
    enum { N = 16000 };
    const kernel_spec spec = parse_kernel("matern smoothness=2.5 lengthscale=0.2");
    const double *points = until_test_ends(new_points(POINTS_HEAVY_TAILED, N, 2, 2));
    const double *b = until_test_ends(new_normals(N, 2));
    solver s = solver_open(NULL, &spec, N, 2, points, "split=count leaf_size=9 neighbors=4");
    solver_compress(&s, "tolerance=1e-6");
    const double *product = until_test_ends(solver_multiply(&s, 1, b));
    double worst = 0;
    for (int64_t i = 0; i < N; i++) {
        if (two_norm(2, points + 2 * i) < 4)
            continue;
        const double *sum =
            until_test_ends(new_kernel_sums(&spec, 2, 1, points + 2 * i, N, points, 1, b));
        worst = fmax(worst, fabs(product[i] - *sum));
    }
    CHECK_BETWEEN(worst, 1e-12, 1e-4);
    solver_close(&s);
}
