/* How soon a call can be cancelled: the longest time between two reports of progress, by phase.
 * It runs on one thread unless told otherwise, since a caller that waits for a worker keeps
 * reporting, which would hide the long pieces of work that a cancellation has to wait for. */
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "pipeline.h"
#include "points.h"

enum { MOST_PHASES = 40, COLUMNS = 16 };

typedef struct {
    double wall, cpu;
} span;

typedef struct {
    char name[32];
    span longest;
    double total_cpu;
} phase_gaps;

typedef struct {
    invaskit_context *context;
    phase_gaps phases[MOST_PHASES];
    int phase_count;
    phase_gaps *present;
    span last;
    double deadline; /* in the calling thread's CPU time */
} watch;

static span now(void) {
    struct timespec cpu;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &cpu);
    return (span){wall_seconds(), (double)cpu.tv_sec + 1e-9 * (double)cpu.tv_nsec};
}

/* The time since the last report counts for the phase that it named. */
static void enter(watch *w, const char *phase) {
    const span time = now();
    if (w->present) {
        w->present->total_cpu += time.cpu - w->last.cpu;
        w->present->longest = (span){fmax(w->present->longest.wall, time.wall - w->last.wall),
                                     fmax(w->present->longest.cpu, time.cpu - w->last.cpu)};
    }
    w->last = time;
    w->present = phase ? w->phases : NULL;
    while (phase && w->present < w->phases + w->phase_count && strcmp(w->present->name, phase) != 0)
        w->present++;
    if (w->present == w->phases + MOST_PHASES)
        give_up("more than %d phases", MOST_PHASES);
    if (w->present == w->phases + w->phase_count)
        format_text(w->phases[w->phase_count++].name, sizeof w->present->name, "%s", phase);
}

static int note_report(void *user, const char *phase, double fraction) {
    watch *w = user;
    (void)fraction;
    const bool cancels = now().cpu > w->deadline;
    enter(w, cancels ? "(from cancelling to return)" : phase);
    return cancels;
}

/* Before a call, which is cancelled after so many seconds. */
static void begin(watch *w, double seconds) {
    enter(w, "start");
    w->deadline = w->last.cpu + seconds;
}

static void end(watch *w, invaskit_status status) {
    enter(w, NULL);
    w->deadline = INFINITY;
    if (status != INVASKIT_ERROR_CANCELLED)
        MUST(status);
}

#define WATCH(w, seconds, call) (begin(w, seconds), end(w, call))

static void open_watch(watch *w) {
    *w = (watch){.context = make_context(with_overrides("threads=1")), .deadline = INFINITY};
    MUST(invaskit_context_set_progress(w->context, note_report, w));
}

static void close_watch(watch *w) {
    double longest = 0;
    report_text("  %-32s %12s %12s %12s", "seconds in the phase", "longest gap", "in CPU time",
                "CPU in all");
    for (int i = 0; i < w->phase_count; i++) {
        const phase_gaps *p = &w->phases[i];
        report_text("  %-32s %12.3f %12.3f %12.1f", p->name, p->longest.wall, p->longest.cpu,
                    p->total_cpu);
        longest = fmax(longest, p->longest.wall);
    }
    report_at_most("longest wait", longest, 1, "s");
    invaskit_context_destroy(w->context);
}

/* Points in the unit cube, with noise as the columns x. */
typedef struct {
    solver s;
    int64_t d;
    double *points, *x, *y, lambda;
} job;

static job open_job(int64_t n, int64_t d, const char *kernel, const char *settings) {
    const kernel_spec spec = parse_kernel("%s", kernel);
    const solver s = {n, make_options("%s", with_overrides("%s", settings)), make_kernel(&spec),
                      .tree = NULL};
    return (job){s,
                 d,
                 new_points(POINTS_UNIFORM, n, d, 1),
                 new_uniforms(n * COLUMNS, -1, 1, 2),
                 new_doubles(n * COLUMNS),
                 0.1};
}

static void close_job(job *j) {
    solver_close(&j->s);
    free(j->points);
    free(j->x);
    free(j->y);
}

static void make_tree(watch *w, double seconds, job *j) {
    WATCH(w, seconds,
          invaskit_tree_create(w->context, j->s.n, j->d, j->points, j->d, 1, j->s.options,
                               &j->s.tree));
}

/* Each step gets `seconds`. */
static void factor(watch *w, double seconds, job *j) {
    solver *s = &j->s;
    make_tree(w, INFINITY, j);
    WATCH(w, seconds, invaskit_skeletonize(s->tree, s->kernel, s->options, &s->matrix));
    if (s->matrix)
        WATCH(w, seconds, invaskit_factor(s->matrix, 1, &j->lambda, s->options, &s->factors));
}

static void save_and_load(watch *w, const invaskit_factors *factors) {
    char path[] = "invaskit-bench-XXXXXX";
    const int file = mkstemp(path);
    if (file < 0 || close(file) != 0)
        give_up("cannot make a file in the working folder");
    invaskit_factors *loaded = NULL;
    WATCH(w, INFINITY, invaskit_factors_save(factors, path));
    WATCH(w, INFINITY, invaskit_factors_load(w->context, path, &loaded));
    invaskit_factors_destroy(loaded);
    (void)remove(path);
}

static void watch_many_points(watch *w, int64_t n) {
    job j = open_job(n, 2, "gaussian",
                     "leaf_size=32 neighbors=4 fixed_rank=8 operator=compressed method=gmres");
    const solver *s = &j.s;
    factor(w, INFINITY, &j);
    WATCH(w, INFINITY, invaskit_solve(s->factors, COLUMNS, j.x, n, j.y, n));
    WATCH(w, 1, invaskit_matvec(s->matrix, COLUMNS, j.x, n, j.y, n));
    WATCH(w, 1, invaskit_simulate(s->factors, 1, COLUMNS, j.y, n));
    WATCH(w, 1, invaskit_sqrt_apply(s->factors, 0, COLUMNS, j.x, n, j.y, n));
    WATCH(w, 1, invaskit_inverse_diagonal(s->factors, j.y));
    WATCH(w, 1, invaskit_exact_matvec(s->tree, s->kernel, COLUMNS, j.x, n, j.y, n));
    WATCH(w, 1, invaskit_exact_predict(s->tree, s->kernel, n, j.points, 2, 1, 1, j.x, n, j.y, n));
    WATCH(w, 1, invaskit_treecode_matvec(s->matrix, 1, 4, j.x, n, j.y, n));
    WATCH(w, 3,
          invaskit_iterate(s->matrix, 1, &j.lambda, NULL, 1e-12, s->options, 4, j.x, n, j.y, n,
                           NULL, NULL));
    save_and_load(w, s->factors);
    close_job(&j);
}

static void watch_many_dimensions(watch *w, int64_t n) {
    job j = open_job(n, 32, "gaussian", "");
    int64_t *labels = new_array(n, sizeof *labels);
    for (int64_t i = 0; i < n; i++)
        labels[i] = j.x[i] > 0;
    invaskit_ridge *ridge = NULL;
    WATCH(w, 5,
          invaskit_ridge_fit_classes(w->context, n, j.d, j.points, j.d, 1, labels, j.s.kernel,
                                     j.lambda, 1e-2, j.s.options, &ridge));
    invaskit_ridge_destroy(ridge);
    free(labels);
    close_job(&j);
}

static void watch_large_blocks(watch *w) {
    const char *const settings[] = {"leaf_size=2048 fixed_rank=1024",
                                    "leaf_size=8192 form=symmetric",
                                    "leaf_size=8192 form=one-sided"};
    for (int i = 0; i < COUNT_OF(settings); i++) {
        job j = open_job(8192, 8, "gaussian", settings[i]);
        factor(w, 1.5, &j);
        close_job(&j);
    }
}

static void watch_gaussian_process(watch *w, int64_t n, int64_t m) {
    job j = open_job(n, 2, "gaussian lengthscale=0.5", "leaf_size=64 tolerance=1e-4");
    const solver *s = &j.s;
    double *targets = new_points(POINTS_UNIFORM, m, 2, 3);
    double *moments = new_doubles(2 * m);
    invaskit_gp *gp = NULL;
    invaskit_gp *fitted = NULL;
    make_tree(w, INFINITY, &j);
    WATCH(
        w, INFINITY,
        invaskit_gp_create(s->tree, s->kernel, 1, &j.lambda, j.x, 2, j.x + n, n, s->options, &gp));
    WATCH(w, 2, invaskit_gp_gradient(gp, j.y));
    WATCH(w, 3, invaskit_gp_predict(gp, m, targets, 2, 1, moments, m, moments, moments + m));
    WATCH(w, 2, invaskit_gp_simulate(gp, n, targets, 2, 1, j.x, n, 1, COLUMNS, NULL, 0, j.y, n));
    WATCH(w, 2,
          invaskit_gp_fit(s->tree, s->kernel, 0, NULL, j.x, 2, j.x + n, n, s->options, &fitted));
    invaskit_gp_destroy(fitted);
    invaskit_gp_destroy(gp);
    free(moments);
    free(targets);
    close_job(&j);
}

BENCH(cancel_all, "cancel-N", "the longest time without a chance to cancel, in each phase") {
    const int64_t n = size_in_name(name, 1000);
    watch w;
    open_watch(&w);
    watch_many_points(&w, n);
    watch_many_dimensions(&w, n);
    watch_large_blocks(&w);
    watch_gaussian_process(&w, n / 10, n / 5);
    close_watch(&w);
}

static void watch_dataset(const char *dataset_name, const char *settings) {
    dataset data = load_dataset(dataset_name);
    watch w;
    open_watch(&w);
    begin(&w, INFINITY);
    solution result = solve_dataset(w.context, &data, with_overrides("%s", settings));
    end(&w, result.status);
    report("points to solution", result.seconds, "s");
    solution_free(&result);
    close_watch(&w);
    dataset_free(&data);
}

BENCH(cancel_heaton, "cancel-heaton", "the same on heaton, from points to solution") {
    watch_dataset("heaton", "");
}

BENCH(cancel_normal, "cancel-normal-N", "the same on normal-N at rank 512") {
    watch_dataset(strchr(name, '-') + 1, "leaf_size=512 fixed_rank=512");
}
