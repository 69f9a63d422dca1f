/* The library leaves its host's process as it found it. */
#include <cblas.h>
#include <dlfcn.h>
#include <fenv.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

#include "check.h"
#include "rehearsal.h"

enum { N = 500 };

static rehearsal open_with(const char *context_settings) {
    return rehearsal_open(make_context(context_settings), N, 2, 1, "leaf_size=16");
}

/* Returns how many steps failed. */
static int run_every_step(rehearsal *r) {
    int failures = 0;
    for (int f = 0; f < form_count; f++) {
        MUST(invaskit_options_set_string(r->s.options, "form", forms[f]));
        solver_compress(&r->s, "");
        failures += solver_factor(&r->s, 1, &r->lambda) != INVASKIT_SUCCESS;
        for (solver_step step = 0; step < STEPS; step++)
            failures += rehearse(r, step).status != INVASKIT_SUCCESS;
    }
    return failures;
}

/* What the callbacks saw. */
typedef struct {
    kernel_spec spec;
    pthread_t caller;
    cpu_set_t caller_mask, used;
    pthread_mutex_t lock;
    int at_home, abroad, pinned, unpinned, outside_mask, open_to_signals;
} witness;

static void start_watching(witness *w) {
    *w = (witness){.spec = parse_kernel("matern smoothness=2.5"), .caller = pthread_self()};
    pthread_mutex_init(&w->lock, NULL);
    sched_getaffinity(0, sizeof w->caller_mask, &w->caller_mask);
}

static void testify(witness *w) {
    cpu_set_t mask;
    cpu_set_t joined;
    sched_getaffinity(0, sizeof mask, &mask);
    CPU_OR(&joined, &mask, &w->caller_mask);
    sigset_t blocked;
    pthread_sigmask(SIG_BLOCK, NULL, &blocked);
    pthread_mutex_lock(&w->lock);
    w->open_to_signals += !sigismember(&blocked, SIGINT);
    ++*(pthread_equal(pthread_self(), w->caller) ? &w->at_home : &w->abroad);
    w->outside_mask += !CPU_EQUAL(&joined, &w->caller_mask);
    w->unpinned += CPU_EQUAL(&mask, &w->caller_mask);
    w->pinned += CPU_COUNT(&mask) == 1;
    if (CPU_COUNT(&mask) == 1)
        CPU_OR(&w->used, &w->used, &mask);
    pthread_mutex_unlock(&w->lock);
}

static int watched_block(void *user, int64_t d, int64_t m, const double *x, int64_t n,
                         const double *y, double *block, int64_t ld) {
    testify(user);
    return reference_callback(&((witness *)user)->spec, d, m, x, n, y, block, ld);
}

static int watched_progress(void *user, const char *phase, double fraction) {
    testify(user);
    return !(phase && phase[0] && fraction >= 0 && fraction <= 1);
}

static void watched_log(void *user, const char *message) {
    if (message[0] && !strchr(message, '\n'))
        testify(user);
}

TEST(callbacks_run_on_the_calling_thread) {
    witness seen[3];
    for (int i = 0; i < 3; i++)
        start_watching(&seen[i]);
    rehearsal r = open_with("threads=4");
    CHECK_OK(invaskit_context_set_progress(r.context, watched_progress, &seen[0]));
    CHECK_OK(invaskit_context_set_log(r.context, watched_log, &seen[1]));
    solver_use_callback(&r.s, watched_block, &seen[2], INVASKIT_KERNEL_SYMMETRIC);
    CHECK_EQUAL(run_every_step(&r), 0);
    for (int i = 0; i < 3; i++) {
        describe_case("callback %d", i);
        CHECK_AT_LEAST(seen[i].at_home, 1);
        CHECK_EQUAL(seen[i].abroad, 0);
    }
    int before = seen[0].at_home + seen[1].at_home;
    CHECK_OK(invaskit_context_set_progress(r.context, NULL, NULL));
    CHECK_OK(invaskit_context_set_log(r.context, NULL, NULL));
    CHECK_OK(rehearse(&r, STEP_SKELETONIZE).status);
    CHECK_EQUAL(seen[0].at_home + seen[1].at_home, before);
    rehearsal_close(&r);
}

/* Runs every step with a thread-safe kernel, and checks what holds with or without pinning. */
static void watch_threads(rehearsal *r, witness *w) {
    start_watching(w);
    solver_use_callback(&r->s, watched_block, w,
                        INVASKIT_KERNEL_SYMMETRIC + INVASKIT_KERNEL_THREAD_SAFE);
    CHECK_EQUAL(run_every_step(r), 0);
    CHECK_AT_LEAST(w->abroad, 1);
    CHECK_EQUAL(w->outside_mask, 0);
    CHECK_AT_MOST(w->open_to_signals, w->at_home);
    cpu_set_t after;
    sched_getaffinity(0, sizeof after, &after);
    CHECK(CPU_EQUAL(&after, &w->caller_mask));
}

TEST(pinned_threads_run_where_the_placement_says) {
    witness w;
    rehearsal r = open_with("threads=2 pin=1");
    watch_threads(&r, &w);
    cpu_set_t placed;
    CPU_ZERO(&placed);
    for (int64_t thread = 0; thread < 2; thread++) {
        int64_t cpu = -1;
        int64_t node = -1;
        CHECK_OK(invaskit_context_placement(r.context, thread, &cpu, &node));
        CPU_SET(cpu, &placed);
    }
    CHECK_EQUAL(CPU_COUNT(&placed), fmin(2, CPU_COUNT(&w.caller_mask)));
    CHECK(CPU_EQUAL(&w.used, &placed));
    CHECK_AT_LEAST(w.pinned, w.abroad);
    rehearsal_close(&r);
}

TEST(unpinned_threads_keep_the_callers_mask) {
    witness w;
    rehearsal r = open_with("threads=2 pin=0");
    watch_threads(&r, &w);
    CHECK_EQUAL(w.unpinned, w.at_home + w.abroad);
    rehearsal_close(&r);
}

TEST(threads_stay_inside_a_mask_set_before_or_after_the_context) {
    cpu_set_t whole;
    cpu_set_t one;
    sched_getaffinity(0, sizeof whole, &whole);
    CPU_ZERO(&one);
    for (int cpu = CPU_SETSIZE - 1; CPU_COUNT(&one) == 0; cpu--)
        if (CPU_ISSET(cpu, &whole))
            CPU_SET(cpu, &one);
    rehearsal early = open_with("threads=2 pin=1");
    CHECK_EQUAL(sched_setaffinity(0, sizeof one, &one), 0);
    rehearsal late = open_with("");
    CHECK_EQUAL(context_result(late.context, "threads"), 1);
    configure_context(late.context, "threads=3 pin=1");
    witness w;
    watch_threads(&early, &w);
    watch_threads(&late, &w);
    sched_setaffinity(0, sizeof whole, &whole);
    rehearsal_close(&early);
    rehearsal_close(&late);
}

/* OpenMP is there only with OpenBLAS's OpenMP build. */
TEST(blas_and_openmp_thread_counts_are_restored) {
    int (*get_openmp)(void) = (int (*)(void))dlsym(RTLD_DEFAULT, "omp_get_max_threads");
    void (*set_openmp)(int) = (void (*)(int))dlsym(RTLD_DEFAULT, "omp_set_num_threads");
    int original = openblas_get_num_threads();
    rehearsal r = open_with("threads=2");
    for (int threads = 1; threads <= 3; threads += 2) {
        openblas_set_num_threads(threads);
        int wanted = openblas_get_num_threads();
        if (set_openmp)
            set_openmp(5);
        CHECK_EQUAL(run_every_step(&r), 0);
        CHECK(solver_factor(&r.s, 1, (double[]){-1}) < 0);
        if (get_openmp)
            CHECK_EQUAL(get_openmp(), 5);
        CHECK_EQUAL(openblas_get_num_threads(), wanted);
    }
    openblas_set_num_threads(original);
    rehearsal_close(&r);
}

static int64_t bytes_printed_by_every_step(void) {
    FILE *capture = tmpfile();
    if (!capture)
        give_up("no temporary file");
    int saved[] = {dup(STDOUT_FILENO), dup(STDERR_FILENO)};
    dup2(fileno(capture), STDOUT_FILENO);
    dup2(fileno(capture), STDERR_FILENO);
    rehearsal r = open_with("threads=2 pin=1");
    int failures = run_every_step(&r);
    failures += solver_factor(&r.s, 1, (double[]){0}) == INVASKIT_SUCCESS;
    rehearsal_close(&r);
    (void)fflush(NULL);
    for (int i = 0; i < 2; i++) {
        dup2(saved[i], i ? STDERR_FILENO : STDOUT_FILENO);
        close(saved[i]);
    }
    CHECK_EQUAL(failures, 0);
    int64_t bytes = lseek(fileno(capture), 0, SEEK_END);
    (void)fclose(capture);
    return bytes;
}

TEST(no_output_and_no_change_to_signals_random_numbers_or_arithmetic) {
    struct sigaction before[32];
    sigset_t blocked_before;
    pthread_sigmask(SIG_BLOCK, NULL, &blocked_before);
    for (int number = 1; number < 32; number++)
        sigaction(number, NULL, &before[number]);
    static int32_t state[32];
    char *hosts_state = initstate((unsigned)getpid(), (char *)state, sizeof state);
    int32_t state_before[32];
    memcpy(state_before, state, sizeof state);
    CHECK_EQUAL(bytes_printed_by_every_step(), 0);
    CHECK(memcmp(state, state_before, sizeof state) == 0);
    setstate(hosts_state);
    sigset_t blocked;
    pthread_sigmask(SIG_BLOCK, NULL, &blocked);
    for (int number = 1; number < 32; number++) {
        struct sigaction after;
        sigaction(number, NULL, &after);
        CHECK(after.sa_handler == before[number].sa_handler);
        CHECK_EQUAL(sigismember(&blocked, number), sigismember(&blocked_before, number));
    }
    volatile double subnormal = 0x1p-1060;
    CHECK(subnormal / 2 * 0x1p100 > 0 && fegetround() == FE_TONEAREST);
}

static const int traps = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW;

static int count_foreign_modes(void *count, const char *phase, double fraction) {
    (void)phase, (void)fraction;
    *(int *)count += fegetround() != FE_UPWARD;
    return 0;
}

/* Fortran programs often trap. Not every processor can. */
TEST(the_hosts_rounding_and_traps_reach_its_callbacks_and_not_the_results) {
    rehearsal r = open_with("threads=2");
    const double *x = until_test_ends(solver_solve(&r.s, 1, r.b));
    int foreign = 0;
    CHECK_OK(invaskit_context_set_progress(r.context, count_foreign_modes, &foreign));
    (void)fesetround(FE_UPWARD);
    (void)feenableexcept(traps);
    const int trapped = fegetexcept();
    const bool same = still_solves_to(&r, x);
    const bool kept = fegetround() == FE_UPWARD && fegetexcept() == trapped;
    (void)fesetenv(FE_DFL_ENV);
    CHECK(same && kept);
    CHECK_EQUAL(foreign, 0);
    rehearsal_close(&r);
}

static _Noreturn void be_forked_worker(rehearsal *inherited, const double *x) {
    give_up_hook = NULL;
    alarm(120);
    rehearse(inherited, STEP_SOLVE);
    bool right = relative_error(N, inherited->y, x) < 1e-12 && run_every_step(inherited) == 0;
    rehearsal own = open_with("threads=2");
    _exit(right && run_every_step(&own) == 0 ? 0 : 1);
}

/* The host's own threaded BLAS leaves a pool of threads that the child does not inherit. */
TEST(a_forked_child_does_not_hang) {
    rehearsal r = open_with("threads=2");
    double *x = until_test_ends(solver_solve(&r.s, 1, r.b));
    double *square = until_test_ends(new_normals(500L * 500, 1));
    openblas_set_num_threads(2);
    until_test_ends(new_product(500, 500, square, 500, square));
    pid_t child = fork();
    if (child == 0)
        be_forked_worker(&r, x);
    int status = -1;
    CHECK(child > 0 && waitpid(child, &status, 0) == child);
    CHECK_EQUAL(status, 0);
    CHECK(still_solves_to(&r, x));
    rehearsal_close(&r);
}

static sem_t *announcement;

/* The library calls this with its lock held. Once, on request, it stays here for a while. */
char *openblas_get_config(void) {
    sem_t *waiting = announcement;
    announcement = NULL;
    if (waiting) {
        sem_post(waiting);
        usleep(100000);
    }
    return ((char *(*)(void))dlsym(RTLD_NEXT, "openblas_get_config"))();
}

typedef struct {
    rehearsal r;
    invaskit_context *other;
    sem_t locked, forked;
} bystander;

static int linger(void *user, const char *phase, double fraction) {
    bystander *b = user;
    (void)phase, (void)fraction;
    announcement = &b->locked;
    invaskit_context_configure(b->other, NULL);
    sem_wait(&b->forked);
    return 1;
}

static void *stand_by(void *user) {
    rehearse(&((bystander *)user)->r, STEP_SOLVE);
    return NULL;
}

TEST(a_child_forked_while_another_thread_is_in_the_library) {
    bystander b = {.r = open_with("threads=1"), .other = make_context("")};
    rehearsal own = open_with("threads=1");
    openblas_set_num_threads(2);
    const int hosts_threads = openblas_get_num_threads();
    sem_init(&b.locked, 0, 0);
    sem_init(&b.forked, 0, 0);
    MUST(invaskit_context_set_progress(b.r.context, linger, &b));
    pthread_t thread;
    if (pthread_create(&thread, NULL, stand_by, &b) != 0)
        give_up("no thread");
    sem_wait(&b.locked);
    pid_t child = fork();
    if (child == 0) {
        alarm(20);
        _exit(rehearse(&own, STEP_SOLVE).status != 0 ||
              openblas_get_num_threads() != hosts_threads);
    }
    sem_post(&b.forked);
    pthread_join(thread, NULL);
    int status = -1;
    CHECK(child > 0 && waitpid(child, &status, 0) == child);
    CHECK_EQUAL(status, 0);
    CHECK_EQUAL(openblas_get_num_threads(), hosts_threads);
    invaskit_context_destroy(b.other);
    rehearsal_close(&b.r);
    rehearsal_close(&own);
}
