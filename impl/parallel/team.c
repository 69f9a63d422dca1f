#include "parallel/team.h"

#include <signal.h>

#include "parallel/blas_buffers.h"
#include "parallel/blas_threads.h"

enum { MOST_DOMAINS = 64, WAKE_NANOSECONDS = 50000000, WORKER_STACK = 8 << 20 };

typedef struct {
    ik_item_fn work;
    void *data;
    int64_t unfinished;
} loop;

/* The items of a loop that no thread has claimed yet. */
struct ik_job {
    loop *loop;
    int64_t next, end;
    int depth, domain;
    ik_job *link;
};

static int home_of(const ik_call *call, int thread) {
    return ik_context_slot(call->context, thread).numa_node;
}

static void run_item(ik_run *run, const ik_job *job, int64_t item) {
    ik_poll(run);
    if (!ik_ok(run))
        return;
    const int depth = run->depth;
    const int domain = run->domain;
    const ik_mark mark = ik_scratch_mark(run);
    run->depth = job->depth;
    run->domain = job->domain;
    job->loop->work(run, item, job->loop->data);
    ik_scratch_rewind(run, mark);
    run->depth = depth;
    run->domain = domain;
}

/* The thread's own loop, or else the outermost one, whose items are largest. A waiting thread takes
 * only loops nested deeper than itself, which bounds its stack. */
static ik_job **choose_job(ik_run *run, const loop *own) {
    ik_job **best = NULL;
    for (ik_job **link = &run->call->team.jobs; *link; link = &(*link)->link) {
        const ik_job *job = *link;
        if (job->depth <= run->depth ||
            (job->domain >= 0 && job->domain != home_of(run->call, run->thread)))
            continue;
        if (job->loop == own)
            return link;
        if (!best || job->depth <= (*best)->depth)
            best = link;
    }
    return best;
}

/* With the lock held: runs one item, if there is one for this thread. */
static bool help(ik_run *run, const loop *own) {
    ik_team *team = &run->call->team;
    ik_job **link = choose_job(run, own);
    if (!link)
        return false;
    const ik_job job = **link;
    if (++(*link)->next == job.end)
        *link = job.link;
    pthread_mutex_unlock(&team->lock);
    run_item(run, &job, job.next);
    pthread_mutex_lock(&team->lock);
    if (--job.loop->unfinished == 0)
        pthread_cond_broadcast(&team->changed);
    return true;
}

/* With the lock held. The caller's thread wakes now and then to report progress. */
static void wait_for_change(ik_run *run) {
    ik_team *team = &run->call->team;
    if (run->thread != 0) {
        pthread_cond_wait(&team->changed, &team->lock);
        return;
    }
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_sec += (until.tv_nsec + WAKE_NANOSECONDS) / 1000000000;
    until.tv_nsec = (until.tv_nsec + WAKE_NANOSECONDS) % 1000000000;
    (void)pthread_cond_timedwait(&team->changed, &team->lock, &until);
    pthread_mutex_unlock(&team->lock);
    ik_poll(run);
    pthread_mutex_lock(&team->lock);
}

static void pin(const ik_run *run) {
    const ik_call *call = run->call;
    if (call->team.caller_mask)
        ik_pin_thread(&call->context->placement, ik_context_slot(call->context, run->thread).cpu,
                      call->team.caller_mask);
}

static void *serve(void *argument) {
    ik_run *run = argument;
    ik_team *team = &run->call->team;
    pin(run);
    ik_blas_enter_worker();
    pthread_mutex_lock(&team->lock);
    while (!team->closing)
        if (!help(run, NULL))
            wait_for_change(run);
    pthread_mutex_unlock(&team->lock);
    return NULL;
}

/* Workers block the host's signals. If the system refuses a thread, the call goes on with fewer. */
static void start_workers(ik_call *call, int wanted) {
    ik_team *team = &call->team;
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0)
        return;
    (void)pthread_attr_setstacksize(&attributes, WORKER_STACK);
    sigset_t blocked;
    sigset_t saved;
    sigfillset(&blocked);
    sigdelset(&blocked, SIGSEGV);
    pthread_sigmask(SIG_SETMASK, &blocked, &saved);
    const int admitted = ik_admit_workers(wanted, WORKER_STACK);
    for (; team->worker_count < admitted; team->worker_count++) {
        ik_run *worker = &team->workers[team->worker_count];
        *worker = (ik_run){.call = call,
                           .thread = team->worker_count + 1,
                           .domain = -1,
                           .arena.budget = call->context->budget};
        if (pthread_create(&worker->id, &attributes, serve, worker) != 0)
            break;
    }
    ik_dismiss_threads(admitted - team->worker_count);
    pthread_sigmask(SIG_SETMASK, &saved, NULL);
    pthread_attr_destroy(&attributes);
}

static bool has_workers(ik_run *run) {
    ik_call *call = run->call;
    ik_team *team = &call->team;
    if (!team->started) {
        team->started = true;
        team->workers = ik_alloc(run, call->context->threads - 1, sizeof *team->workers);
        if (call->context->pin)
            team->caller_mask = ik_borrow_thread(&call->context->placement);
        if (team->workers)
            start_workers(call, call->context->threads - 1);
        pin(run);
    }
    return team->worker_count > 0;
}

static void share(ik_run *run, loop *own, ik_job *jobs, int job_count) {
    ik_team *team = &run->call->team;
    pthread_mutex_lock(&team->lock);
    for (int i = 0; i < job_count; i++)
        if (jobs[i].next < jobs[i].end) {
            jobs[i].link = team->jobs;
            team->jobs = &jobs[i];
        }
    pthread_cond_broadcast(&team->changed);
    while (own->unfinished > 0)
        if (!help(run, own) && own->unfinished > 0)
            wait_for_change(run);
    pthread_mutex_unlock(&team->lock);
}

static bool run_loop(ik_run *run, int64_t count, ik_item_fn work, void *data, bool confined) {
    loop own = {work, data, count};
    ik_job job = {&own, 0, count, run->depth + 1, run->domain, NULL};
    if (count > 1 && !confined && ik_ok(run) && has_workers(run))
        share(run, &own, &job, 1);
    else
        for (int64_t item = 0; item < count; item++)
            run_item(run, &job, item);
    return ik_ok(run);
}

bool ik_parallel_for(ik_run *run, int64_t count, ik_item_fn work, void *data) {
    return run_loop(run, count, work, data, run->call->confined);
}

typedef struct {
    ik_range_fn work;
    void *data;
    int64_t total, parts;
} ranges;

static void run_range(ik_run *run, int64_t part, void *data) {
    const ranges *cut = data;
    const int64_t first = ik_part_start(cut->total, cut->parts, part);
    cut->work(run, first, ik_part_start(cut->total, cut->parts, part + 1) - first, cut->data);
}

bool ik_parallel_ranges(ik_run *run, int64_t count, int64_t grain, ik_range_fn work, void *data) {
    ranges cut = {work, data, count, ik_ceil_div(count, grain)};
    return run_loop(run, cut.parts, run_range, &cut, run->call->confined);
}

bool ik_parallel_tiles(ik_run *run, int64_t count, int64_t grain, ik_range_fn work, void *data) {
    ranges cut = {work, data, count, ik_ceil_div(count, grain)};
    return run_loop(run, cut.parts, run_range, &cut, false);
}

/* The distinct NUMA nodes of the first `threads` threads, and how many threads each has. */
static int list_domains(const ik_call *call, int threads, int *domains, int *members) {
    int count = 0;
    for (int thread = 0; thread < threads; thread++) {
        int i = 0;
        while (i < count && domains[i] != home_of(call, thread))
            i++;
        if (i == MOST_DOMAINS)
            return 1;
        members[i] = i < count ? members[i] + 1 : 1;
        domains[i] = home_of(call, thread);
        count += i == count;
    }
    return count;
}

int ik_domain_count(const ik_run *run) {
    int domains[MOST_DOMAINS];
    int members[MOST_DOMAINS];
    const ik_call *call = run->call;
    if (!call->context->pin || call->confined || run->depth > 0)
        return 1;
    return list_domains(call, call->context->threads, domains, members);
}

bool ik_parallel_placed(ik_run *run, int64_t count, ik_item_fn work, void *data) {
    const int threads = run->call->context->threads;
    const int domain_count = ik_domain_count(run);
    if (domain_count == 1 || count < (int64_t)2 * domain_count || !has_workers(run) ||
        run->call->team.worker_count + 1 < threads)
        return ik_parallel_for(run, count, work, data);
    int domains[MOST_DOMAINS] = {0};
    int members[MOST_DOMAINS] = {0};
    ik_job jobs[MOST_DOMAINS];
    loop own = {work, data, count};
    list_domains(run->call, threads, domains, members);
    for (int i = 0, before = 0; i < domain_count; before += members[i++])
        jobs[i] = (ik_job){&own,
                           ik_part_start(count, threads, before),
                           ik_part_start(count, threads, before + members[i]),
                           1,
                           domains[i],
                           NULL};
    share(run, &own, jobs, domain_count);
    return ik_ok(run);
}

static void for_each_arena(ik_call *call, void (*act)(ik_arena *arena)) {
    act(&call->caller.arena);
    for (int i = 0; i < call->team.worker_count; i++)
        act(&call->team.workers[i].arena);
}

void ik_trim_workspace(ik_run *run) {
    for_each_arena(run->call, ik_arena_thin);
}

void ik_release_workspace(ik_run *run) {
    for_each_arena(run->call, ik_arena_trim);
}

void ik_team_open(ik_team *team) {
    *team = (ik_team){.lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};
}

void ik_team_close(ik_call *call) {
    ik_team *team = &call->team;
    pthread_mutex_lock(&team->lock);
    team->closing = true;
    pthread_cond_broadcast(&team->changed);
    pthread_mutex_unlock(&team->lock);
    for (int i = 0; i < team->worker_count; i++)
        pthread_join(team->workers[i].id, NULL);
    ik_dismiss_threads(team->worker_count);
    ik_release_workspace(&call->caller);
    ik_free(team->workers);
    if (team->caller_mask)
        ik_restore_thread(&call->context->placement);
    pthread_cond_destroy(&team->changed);
    pthread_mutex_destroy(&team->lock);
}
