/* The stated limits on sizes, and life under ulimit. Each case runs in a child, which must neither
 * print nor hang nor die. The parent never calls BLAS, so OpenBLAS has its buffers still to map. */
#include <dlfcn.h>
#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "check.h"
#include "rehearsal.h"

enum { MEGABYTE = 1 << 20, SOLVED = 0, REFUSED = 10, WRONG = 11 };

/* A sanitizer dies when it cannot map memory, so under one the children run without ulimit. */
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define SANITIZED true
#else
#define SANITIZED false
#endif

/* Lets the process map so many more bytes. */
static void leave_room(int resource, int64_t bytes) {
    char text[160] = "";
    FILE *file = fopen("/proc/self/statm", "r");
    if (!file || !fgets(text, sizeof text, file) || fclose(file) != 0)
        give_up("cannot read /proc/self/statm");
    char *next = text;
    int64_t pages = 0;
    for (int field = 0; field <= (resource == RLIMIT_AS ? 0 : 5); field++)
        pages = strtoll(next, &next, 10);
    const rlim_t limit = (rlim_t)(pages * sysconf(_SC_PAGESIZE) + bytes);
    struct rlimit present = {0};
    if (!SANITIZED && (getrlimit(resource, &present) != 0 ||
                       setrlimit(resource, &(struct rlimit){limit, present.rlim_max}) != 0))
        give_up("cannot set a limit");
}

/* The child's exit status, or -1 if it was killed. */
static int in_child(int resource, int64_t room, int (*work)(void)) {
    int output[2] = {-1, -1};
    const pid_t child = pipe(output) == 0 ? fork() : -1;
    if (child == 0) {
        give_up_hook = NULL;
        alarm(120);
        dup2(output[1], STDOUT_FILENO);
        dup2(output[1], STDERR_FILENO);
        leave_room(resource, room);
        _exit(work());
    }
    close(output[1]);
    char text[1024] = "";
    int status = -1;
    if (!CHECK(read(output[0], text, sizeof text - 1) == 0))
        printf("  the child printed: %s\n", text);
    close(output[0]);
    CHECK(child > 0 && waitpid(child, &status, 0) == child);
    return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

static invaskit_status tree_of(invaskit_context *context, int64_t n, int64_t d,
                               const double *points) {
    invaskit_tree *tree = NULL;
    const invaskit_status status = invaskit_tree_create(context, n, d, points, d, 1, NULL, &tree);
    invaskit_tree_destroy(tree);
    return status;
}

static void try_option_limits(void) {
    const struct {
        const char *name;
        int64_t most;
    } limits[] = {{"max_rank", 32768}, {"fixed_rank", 32768}, {"leaf_size", 65536},
                  {"neighbors", 4096}, {"restart", 10000},    {"threads", 1024}};
    invaskit_options *options = make_options("%s", "");
    for (int i = 0; i < COUNT_OF(limits); i++) {
        CHECK_OK(invaskit_options_set_int(options, limits[i].name, limits[i].most));
        CHECK_MESSAGE(invaskit_options_set_int(options, limits[i].name, limits[i].most + 1),
                      INVASKIT_ERROR_OPTION, limits[i].name);
    }
    invaskit_options_destroy(options);
}

/* A check that fails prints, and so fails the parent's. */
static int try_size_limits(void) {
    const int64_t most = INT32_MAX;
    const int64_t widest = 1 << 20;
    const invaskit_status bad = INVASKIT_ERROR_ARGUMENT;
    rehearsal r = rehearsal_open(make_context(SANITIZED ? "memory_limit=1e9" : ""), 100, 1, 1,
                                 "leaf_size=65536 neighbors=4096 max_rank=32768");
    double *points = new_doubles(2 * (widest + 1));
    CHECK_AT_MOST(context_result(r.context, "memory_limit"), 1e9);
    CHECK_MESSAGE(tree_of(r.context, most + 1, 1, points), bad, "n is 2147483648");
    CHECK_MESSAGE(tree_of(r.context, most, 1, points), INVASKIT_ERROR_MEMORY, "17179869176 bytes");
    CHECK_MESSAGE(tree_of(r.context, 2, widest + 1, points), bad, "d is 1048577");
    CHECK_OK(tree_of(r.context, 1, widest, points));
    CHECK_MESSAGE(invaskit_solve(r.s.factors, most + 1, r.b, 100, r.y, 100), bad, "nrhs is");
    CHECK_MESSAGE(invaskit_simulate(r.s.factors, 1, most + 1, r.y, 100), bad, "nsim is");
    CHECK_MESSAGE(invaskit_simulate(r.s.factors, 1, most, r.y, 100), INVASKIT_ERROR_MEMORY,
                  "fewer columns, draws");
    CHECK_MESSAGE(invaskit_exact_predict(r.s.tree, r.s.kernel, most + 1, points, 1, 1, 1, r.b, 100,
                                         r.y, most + 1),
                  bad, "m is");
    try_option_limits();
    return SOLVED;
}

TEST(sizes_at_and_just_past_their_limits) {
    CHECK_EQUAL(in_child(RLIMIT_AS, (int64_t)900 * MEGABYTE, try_size_limits), SOLVED);
}

/* The largest leaf that is allowed would take 17 GB. */
static int try_a_huge_leaf(void) {
    const kernel_spec spec = parse_kernel("gaussian");
    invaskit_context *context = make_context(SANITIZED ? "memory_limit=1e9" : "");
    solver s = solver_open(context, &spec, 65536, 1, new_points(POINTS_UNIFORM, 65536, 1, 1),
                           "leaf_size=65536 neighbors=0");
    CHECK_MESSAGE(invaskit_skeletonize(s.tree, s.kernel, s.options, &s.matrix),
                  INVASKIT_ERROR_MEMORY, "leaf_size");
    return REFUSED;
}

TEST(a_leaf_that_cannot_fit_is_refused) {
    CHECK_EQUAL(in_child(RLIMIT_DATA, (int64_t)500 * MEGABYTE, try_a_huge_leaf), REFUSED);
}

/* A sort that is quadratic in equal items would outlast the alarm. */
static int try_many_equal_labels(void) {
    const int64_t n = 1000000;
    const kernel_spec spec = parse_kernel("gaussian");
    invaskit_ridge *ridge = NULL;
    CHECK_MESSAGE(invaskit_ridge_fit_classes(make_context(""), n, 1, new_doubles(n), 1, 1,
                                             new_array(n, sizeof(int64_t)), make_kernel(&spec), 1,
                                             1e-2, NULL, &ridge),
                  INVASKIT_ERROR_ARGUMENT, "labels are all 0");
    return REFUSED;
}

TEST(a_million_equal_labels_do_not_hang) {
    CHECK_EQUAL(in_child(RLIMIT_AS, (int64_t)500 * MEGABYTE, try_many_equal_labels), REFUSED);
}

enum { N = 1200 };

/* Solves for a known x on 4 threads. The memory limit is out of the way, so the system refuses. */
static int solve_or_refuse(void) {
    static double points[N], x[N], b[N];
    const double lambda = 1;
    invaskit_context *context = NULL;
    solver s = {0};
    for (int i = 0; i < N; i++)
        x[i] = points[i] = sin(i);
    invaskit_status status = invaskit_context_create(INVASKIT_ABI_VERSION, &context);
    if (status == 0) {
        configure_context(context, "threads=4 memory_limit=1e12");
        s.options = make_options("leaf_size=300 fixed_rank=100");
        status = invaskit_kernel_create("exponential", &s.kernel);
    }
    status =
        status ? status : invaskit_tree_create(context, N, 1, points, 1, 1, s.options, &s.tree);
    status = status ? status : invaskit_skeletonize(s.tree, s.kernel, s.options, &s.matrix);
    status = status ? status : invaskit_factor(s.matrix, 1, &lambda, NULL, &s.factors);
    status = status ? status : invaskit_exact_matvec(s.tree, s.kernel, 1, x, N, b, N);
    for (int i = 0; i < N; i++)
        b[i] += lambda * x[i];
    status = status ? status : invaskit_solve(s.factors, 1, b, N, b, N);
    solver_close(&s);
    invaskit_context_destroy(context);
    if (status != 0)
        return status == INVASKIT_ERROR_MEMORY ? REFUSED : WRONG;
    return relative_error(N, b, x) < 1e-6 ? SOLVED : WRONG;
}

#if !SANITIZED
static void sweep_room(int resource) {
    static const int megabytes[] = {0,   4,   64,  140, 150, 156,  164,
                                    176, 200, 300, 500, 800, 1300, 2000};
    const int count = long_run() ? 400 : COUNT_OF(megabytes);
    for (int i = 0; i < count; i++) {
        const int64_t room = long_run() ? i : megabytes[i];
        describe_case("%s, %d MB of room", resource == RLIMIT_AS ? "-v" : "-d", (int)room);
        const int ending = in_child(resource, room * MEGABYTE, solve_or_refuse);
        if (room < 64 || room >= 300)
            CHECK_EQUAL(ending, room < 64 ? REFUSED : SOLVED);
        else
            CHECK(ending == SOLVED || ending == REFUSED);
    }
}

TEST(under_any_ulimit_a_job_is_solved_or_refused) {
    sweep_room(RLIMIT_AS);
    sweep_room(RLIMIT_DATA);
}

/* The workers' buffers are mapped while there is room, and then the room runs out under them. */
static int solve_in_shrinking_room(void) {
    mallopt(M_MMAP_THRESHOLD, MEGABYTE); /* or malloc would keep enough from the last job */
    mallopt(M_ARENA_MAX, 1);
    int ending = solve_or_refuse();
    int solved = 0;
    for (int64_t room = 200; room >= 0 && ending != WRONG; room -= long_run() ? 1 : 20) {
        leave_room(RLIMIT_AS, room * MEGABYTE);
        ending = solve_or_refuse();
        solved += ending == SOLVED;
    }
    return solved > 0 ? ending : WRONG;
}

TEST(memory_may_run_out_while_workers_are_busy) {
    CHECK_EQUAL(in_child(RLIMIT_AS, (int64_t)3000 * MEGABYTE, solve_in_shrinking_room), REFUSED);
}

static int threads_left = INT32_MAX;

int start_thread(pthread_t *id, const pthread_attr_t *attributes, void *(*start)(void *),
                 void *argument) __asm__("pthread_create");

/* Takes the place of pthread_create, since ulimit -u does not bind root. */
int start_thread(pthread_t *id, const pthread_attr_t *attributes, void *(*start)(void *),
                 void *argument) {
    __typeof__(start_thread) *next = (__typeof__(start_thread) *)dlsym(RTLD_NEXT, "pthread_create");
    return threads_left-- > 0 ? next(id, attributes, start, argument) : EAGAIN;
}

static int solve_with_one_thread_left(void) {
    threads_left = 1;
    const int ending = solve_or_refuse();
    return threads_left < 0 ? ending : WRONG;
}

TEST(a_call_goes_on_when_the_system_refuses_it_threads) {
    CHECK_EQUAL(in_child(RLIMIT_AS, (int64_t)4000 * MEGABYTE, solve_with_one_thread_left), SOLVED);
}
#else
TEST(the_job_of_the_ulimit_tests_is_solved) {
    CHECK_EQUAL(in_child(RLIMIT_AS, 0, solve_or_refuse), SOLVED);
}
#endif
