#include "check.h"

#include <CUnit/CUnit.h>
#include <cblas.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <time.h>

enum { MAX_TESTS = 256 };

static struct {
    const char *name;
    void (*run)(void);
} tests[MAX_TESTS];
static int test_count;

static const char *line_prefix = "";
static bool verbose;
static char current_case[512];
static void **kept;
static size_t kept_count;

void register_test(const char *name, void (*test)(void)) {
    if (test_count == MAX_TESTS)
        give_up("more than %d tests in one program", MAX_TESTS);
    tests[test_count].name = name;
    tests[test_count++].run = test;
}

void describe_case(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(current_case, sizeof current_case, format, arguments);
    va_end(arguments);
}

void *until_test_ends(void *memory) {
    void **longer = realloc(kept, (kept_count + 1) * sizeof *kept);
    if (!longer)
        give_up("out of memory");
    kept = longer;
    kept[kept_count++] = memory;
    return memory;
}

static void end_test(void) {
    while (kept_count > 0)
        free(kept[--kept_count]);
    current_case[0] = '\0';
}

static bool record(bool held, const char *text, const char *detail, const char *file, int line) {
    const char *slash = strrchr(file, '/');
    if (!held || (verbose && detail[0]))
        printf("%s%s %s:%d: %s%s  [%s]\n", line_prefix, held ? "  ok" : "  FAILED",
               slash ? slash + 1 : file, line, text, detail, current_case);
    return CU_assertImplementation(held, (unsigned)line, text, file, "", CU_FALSE);
}

bool check_true(bool held, const char *text, const char *file, int line) {
    return record(held, text, "", file, line);
}

bool check_between(double value, double low, double high, const char *text, const char *file,
                   int line) {
    char detail[128];
    format_text(detail, sizeof detail, " = %.4g, wanted in [%.4g, %.4g]", value, low, high);
    return record(low <= value && value <= high, text, detail, file, line);
}

bool check_near(double value, double wanted, double slack, const char *text, const char *file,
                int line) {
    char detail[128];
    format_text(detail, sizeof detail, " = %.17g, wanted %.17g within %.3g", value, wanted, slack);
    return record(value == wanted || fabs(value - wanted) <= slack, text, detail, file, line);
}

bool check_status(invaskit_status status, invaskit_status wanted, const char *word,
                  const char *text, const char *file, int line) {
    const char *message = status == INVASKIT_SUCCESS ? "" : invaskit_last_error();
    char detail[1200];
    format_text(detail, sizeof detail, " gave %d \"%.900s\", wanted %d \"%.200s\"", status, message,
                wanted, word);
    return record(status == wanted && strstr(message, word), text, detail, file, line);
}

bool check_errors(solver_errors errors, const truth *exact, double tolerance, const char *file,
                  int line) {
    solver_errors allowed = allowed_errors(exact, tolerance);
    int held = check_between(errors.matvec, 0, allowed.matvec, "matvec error", file, line);
    held += check_between(errors.solve, 0, allowed.solve, "solve error", file, line);
    held += check_between(errors.residual, 0, allowed.residual, "residual", file, line);
    held += check_between(errors.logdet, 0, allowed.logdet, "log det error", file, line);
    return held == 4;
}

bool long_run(void) {
    return getenv("INVASKIT_TEST_LONG") != NULL;
}

static atomic_int blas_complaints;

/* Takes the place of BLAS's own handler, as R's does. */
void xerbla_(const char *routine, const int *argument, int length) {
    printf("%s  %.*s refused its argument %d\n", line_prefix, length, routine, *argument);
    blas_complaints++;
}

int take_blas_complaints(void) {
    return atomic_exchange(&blas_complaints, 0);
}

static void abandon_test(void) {
    record(false, "gave up", "", __FILE__, __LINE__);
    CU_FAIL_FATAL("gave up");
}

static bool is_chosen(const char *name, int argc, char **argv) {
    bool any_pattern = false;
    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], "-v") == 0)
            continue;
        if (strstr(name, argv[i]))
            return true;
        any_pattern = true;
    }
    return !any_pattern;
}

/* A test that checks nothing fails. */
static bool run_one(CU_pSuite suite, int index, bool quiet) {
    clock_t start = clock();
    CU_pTest test = CU_add_test(suite, tests[index].name, tests[index].run);
    bool passed = test && CU_run_test(suite, test) == CUE_SUCCESS &&
                  CU_get_number_of_failures() == 0 && CU_get_number_of_asserts() > 0;
    passed = take_blas_complaints() == 0 && passed;
    if (!passed || !quiet)
        printf("%s%s %s (%u checks, %.1f s of CPU)\n", line_prefix, passed ? "passed" : "FAILED",
               tests[index].name, CU_get_number_of_asserts(),
               (double)(clock() - start) / CLOCKS_PER_SEC);
    end_test();
    return passed;
}

int run_tests(int argc, char **argv, const char *prefix, bool quiet) {
    (void)setvbuf(stdout, NULL, _IOLBF, 0);
    line_prefix = prefix;
    /* Threaded BLAS spins, and crawls when tests run side by side. */
    openblas_set_num_threads(1);
    for (int i = 1; i < argc; i++)
        verbose = verbose || (!quiet && strcmp(argv[i], "-v") == 0);
    if (!give_up_hook)
        give_up_hook = abandon_test;
    if (CU_initialize_registry() != CUE_SUCCESS)
        return EXIT_FAILURE;
    CU_pSuite suite = CU_add_suite("invaskit", NULL, NULL);
    int ran = 0;
    int passed = 0;
    for (int i = 0; suite && i < test_count; i++)
        if (is_chosen(tests[i].name, argc, argv)) {
            ran++;
            passed += run_one(suite, i, quiet);
        }
    CU_cleanup_registry();
    if (!quiet)
        printf("%s%d of %d tests passed\n", prefix, passed, ran);
    return ran > 0 && passed == ran ? EXIT_SUCCESS : EXIT_FAILURE;
}
