#include "kernel/blocks.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "parallel/dense.h"
#include "parallel/team.h"

/* Columns of a block that is stored only to be multiplied; entries between looks at cancellation.
 */
enum { BUFFER_COLS = 384, POLL_WORK = 1 << 18 };

typedef struct {
    const ik_evaluator *kernel;
    ik_panel_job job;
    bool lower;
} request;

static double *contiguous(ik_run *run, int64_t d, ik_points points) {
    double *copy = ik_scratch(run, points.count * d, sizeof *copy);
    for (int64_t i = 0; copy && i < points.count; i++)
        memcpy(copy + i * d, points.at[i], (size_t)d * sizeof *copy);
    return copy;
}

static void call_back(ik_run *run, const ik_panel_job *job) {
    const ik_term *term = job->term;
    const double *x = contiguous(run, job->d, job->rows);
    const double *y = contiguous(run, job->d, job->cols);
    const ik_mat block = ik_scratch_mat(run, job->rows.count, job->cols.count);
    if (!ik_ok(run))
        return;
    for (int64_t i = 0; i < ik_mat_size(block); i++)
        block.data[i] = NAN; /* shows an entry that was left unfilled */
    ik_enter_host(run);
    const int code =
        term->callback(term->user, job->d, block.rows, x, block.cols, y, block.data, block.ld);
    ik_leave_host(run);
    if (code != 0)
        ik_fail(run, INVASKIT_ERROR_CALLBACK, "the kernel callback failed with code %d", code);
    else if (ik_mat_find_nonfinite(block) >= 0)
        ik_fail(run, INVASKIT_ERROR_CALLBACK,
                "the kernel callback left an entry NaN, infinite or unfilled");
    if (job->action == IK_STORE)
        ik_mat_zero(job->out);
    for (int64_t i = 0; job->row_weights && i < ik_mat_size(block); i++)
        block.data[i] *= job->row_weights[i % block.rows];
    ik_mat_add(term->variance, block, job->out);
}

static void run_terms(ik_run *run, const ik_evaluator *kernel, ik_panel_job job) {
    const ik_engine *engine = ik_engine_of(run);
    const ik_mark mark = ik_scratch_mark(run);
    double *workspace = ik_scratch(run, engine->workspace_doubles(kernel->d), sizeof(double));
    job.d = kernel->d;
    /* The product's rounding errors come to about 8 eps |x|^2. */
    job.safe_share = 1 / ik_greater(16, kernel->slack / (8 * DBL_EPSILON));
    for (int i = 0; i < kernel->term_count && ik_ok(run); i++) {
        job.term = &kernel->terms[i];
        if (job.term->profile == IK_PROFILE_CALLBACK)
            call_back(run, &job);
        else
            engine->run(&job, workspace);
        job.action = job.action == IK_STORE ? IK_ADD : job.action;
    }
    ik_scratch_rewind(run, mark);
}

static bool fuses(const ik_evaluator *kernel, int64_t vectors) {
    for (int i = 0; i < kernel->term_count; i++)
        if (kernel->terms[i].profile == IK_PROFILE_CALLBACK)
            return false;
    return vectors <= IK_FUSED_RHS;
}

static void sum_through_buffer(ik_run *run, const ik_evaluator *kernel, const ik_panel_job *job) {
    const ik_mark mark = ik_scratch_mark(run);
    const ik_mat block = ik_scratch_mat(run, job->rows.count, job->cols.count);
    run_terms(
        run, kernel,
        (ik_panel_job){.rows = job->rows, .cols = job->cols, .action = IK_STORE, .out = block});
    ik_gemm(run, IK_PLAIN, IK_PLAIN, 1, block, job->x, 1, job->out);
    if (job->back.data)
        ik_gemm(run, IK_TRANSPOSED, IK_PLAIN, 1, block, job->back_x, 1, job->back);
    ik_scratch_rewind(run, mark);
}

static ik_panel_job column_range(ik_panel_job job, int64_t first, int64_t count) {
    job.cols = ik_slice(job.cols, first, count);
    if (job.action == IK_STORE)
        job.out = ik_cols(job.out, first, count);
    if (job.action == IK_SUM)
        job.x = ik_rows(job.x, first, count);
    if (job.back.data)
        job.back = ik_rows(job.back, first, count);
    return job;
}

static void run_panel(ik_run *run, int64_t panel, void *data) {
    const request *whole = data;
    const int64_t first = panel * IK_PANEL_ROWS;
    const int64_t count = ik_min(IK_PANEL_ROWS, whole->job.rows.count - first);
    ik_panel_job job = whole->job;
    job.rows = ik_slice(job.rows, first, count);
    job.out = ik_rows(job.out, first, count);
    if (job.row_weights)
        job.row_weights += first;
    if (job.back.data)
        job.back_x = ik_rows(job.back_x, first, count);
    const bool buffered = job.action == IK_SUM && !fuses(whole->kernel, job.x.cols);
    const int64_t cols = whole->lower ? first + count : job.cols.count;
    const int64_t step = buffered ? BUFFER_COLS : ik_max(POLL_WORK / (whole->kernel->d + 16), 1536);
    for (int64_t col = 0; col < cols && ik_ok(run); col += step) {
        ik_panel_job part = column_range(job, col, ik_min(step, cols - col));
        part.spared = whole->lower ? first - col + 1 : 0;
        if (buffered)
            sum_through_buffer(run, whole->kernel, &part);
        else
            run_terms(run, whole->kernel, part);
        ik_poll(run);
    }
}

static void run_request(ik_run *run, request whole) {
    const int64_t panels = ik_ceil_div(whole.job.rows.count, IK_PANEL_ROWS);
    if (ik_mat_size(whole.job.out) == 0)
        return;
    if (!whole.job.back.data)
        ik_parallel_for(run, panels, run_panel, &whole);
    for (int64_t panel = 0; whole.job.back.data && panel < panels; panel++)
        run_panel(run, panel, &whole);
}

void ik_kernel_weighted_block(ik_run *run, const ik_evaluator *kernel, ik_points rows,
                              const double *weights, ik_points cols, ik_mat out) {
    const ik_panel_job job = {
        .rows = rows, .cols = cols, .action = IK_STORE, .out = out, .row_weights = weights};
    run_request(run, (request){kernel, job, false});
}

void ik_kernel_block(ik_run *run, const ik_evaluator *kernel, ik_points rows, ik_points cols,
                     ik_mat out) {
    ik_kernel_weighted_block(run, kernel, rows, NULL, cols, out);
}

void ik_kernel_lower(ik_run *run, const ik_evaluator *kernel, ik_points points, ik_mat out) {
    run_request(
        run,
        (request){kernel, {.rows = points, .cols = points, .action = IK_STORE, .out = out}, true});
}

void ik_kernel_sum(ik_run *run, const ik_evaluator *kernel, ik_points rows, ik_points cols,
                   ik_mat x, ik_mat y) {
    ik_kernel_sum_both(run, kernel, rows, cols, x, y, (ik_mat){0}, (ik_mat){0});
}

void ik_kernel_sum_both(ik_run *run, const ik_evaluator *kernel, ik_points rows, ik_points cols,
                        ik_mat x, ik_mat y, ik_mat back_x, ik_mat back) {
    const ik_panel_job job = {.rows = rows,
                              .cols = cols,
                              .action = IK_SUM,
                              .out = y,
                              .x = x,
                              .back = back,
                              .back_x = back_x};
    run_request(run, (request){kernel, job, false});
}

void ik_kernel_least(ik_run *run, const ik_evaluator *distance2, ik_points rows, ik_points cols,
                     double *least) {
    for (int64_t i = 0; i < rows.count; i++)
        least[i] = INFINITY;
    const ik_panel_job job = {
        .rows = rows, .cols = cols, .action = IK_NEAREST, .out = ik_mat_of(least, rows.count, 1)};
    run_request(run, (request){distance2, job, false});
}
