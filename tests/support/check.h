/* CUnit tests without the boilerplate. A test file needs no main:
 *
 *     #include "check.h"
 *     TEST(solve_is_accurate) {
 *         describe_case("d = %d", d);
 *         CHECK_AT_MOST(error, 1e-8);
 *     }
 *
 * The program runs the tests whose names contain any of its arguments, or all. With -v it prints
 * every value that it compares. A CHECK that fails prints its values and goes on, and returns
 * whether it held; MUST and give_up end the test. Check only on the thread that runs the test. */
#ifndef SUPPORT_CHECK_H
#define SUPPORT_CHECK_H

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "dense.h"
#include "points.h"
#include "truth.h"

#define TEST(name)                                                                                 \
    static void name(void);                                                                        \
    __attribute__((constructor)) static void register_##name(void) {                               \
        register_test(#name, name);                                                                \
    }                                                                                              \
    static void name(void)

#define CHECK(condition) check_true((condition), #condition, __FILE__, __LINE__)

/* A NaN fails each of these. */
#define CHECK_BETWEEN(value, low, high) check_between(value, low, high, #value, __FILE__, __LINE__)
#define CHECK_AT_MOST(value, high) check_between(value, -INFINITY, high, #value, __FILE__, __LINE__)
#define CHECK_AT_LEAST(value, low) check_between(value, low, INFINITY, #value, __FILE__, __LINE__)
#define CHECK_NEAR(value, wanted, slack)                                                           \
    check_near(value, wanted, slack, #value, __FILE__, __LINE__)
#define CHECK_EQUAL(value, wanted)                                                                 \
    check_near((double)(value), (double)(wanted), 0, #value, __FILE__, __LINE__)

/* A call's status; and that invaskit_last_error() then contains `word`. */
#define CHECK_OK(call) check_status(call, INVASKIT_SUCCESS, "", #call, __FILE__, __LINE__)
#define CHECK_STATUS(call, wanted) check_status(call, wanted, "", #call, __FILE__, __LINE__)
#define CHECK_MESSAGE(call, wanted, word)                                                          \
    check_status(call, wanted, word, #call, __FILE__, __LINE__)

/* That solver_errors are within allowed_errors. */
#define CHECK_ERRORS(errors, exact, tolerance)                                                     \
    check_errors(errors, exact, tolerance, __FILE__, __LINE__)

/* Whether INVASKIT_TEST_LONG is set, which asks for larger and more cases. */
bool long_run(void);

/* How often BLAS or LAPACK refused an argument since the last call. Any left fail the test. */
int take_blas_complaints(void);

/* Names the case at hand in the failures that follow, until the test ends. */
void describe_case(const char *format, ...) PRINTF_LIKE(1);

/* Returns `memory`, and frees it when the test ends. */
void *until_test_ends(void *memory);

/* What the macros and the main programs are made of. */
void register_test(const char *name, void (*test)(void));
bool check_true(bool held, const char *text, const char *file, int line);
bool check_between(double value, double low, double high, const char *text, const char *file,
                   int line);
bool check_near(double value, double wanted, double slack, const char *text, const char *file,
                int line);
bool check_status(invaskit_status status, invaskit_status wanted, const char *word,
                  const char *text, const char *file, int line);
bool check_errors(solver_errors errors, const truth *exact, double tolerance, const char *file,
                  int line);

/* Returns the exit status. Failures start with `prefix`; `quiet` leaves out the rest. */
int run_tests(int argc, char **argv, const char *prefix, bool quiet);

#endif
