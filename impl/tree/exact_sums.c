/* The products of exact.h, as meetings of panels of targets with the sources. */
#include "base/random.h"
#include "kernel/blocks.h"
#include "parallel/comm.h"
#include "parallel/team.h"
#include "tree/meeting.h"

typedef struct {
    ik_sources all;
    ik_mat x, y;
    ik_mat back; /* for the transposed blocks */
} product;

static void sum_guests(ik_run *run, const ik_meeting *m, ik_guests guests, void *data) {
    const product *p = data;
    const ik_mat none = {0};
    const ik_mat x = ik_scratch_mat(run, guests.points.count, p->x.cols);
    const ik_mat back = m->mirrored ? ik_scratch_mat(run, x.rows, x.cols) : none;
    if (!ik_ok(run))
        return;
    ik_mat_gather_rows(p->x, guests.positions, x);
    if (m->mirrored)
        ik_mat_gather_rows(p->back, guests.positions, back);
    ik_kernel_sum_both(run, &p->all.exact->evaluator, m->points, guests.points, x,
                       ik_rows(p->y, m->first, m->points.count),
                       m->mirrored ? ik_rows(p->x, m->first, m->points.count) : none, back);
    if (m->mirrored)
        ik_mat_scatter_rows(back, guests.positions, p->back);
}

static void sum_meeting(ik_run *run, const ik_meeting *m, void *data) {
    ik_meet(run, &((const product *)data)->all, m, sum_guests, data);
}

typedef struct {
    product p;
    const ik_outline *outline;
    const int64_t *leaves;
    ik_points points;
} target_tree;

static void sum_leaf(ik_run *run, int64_t leaf, void *data) {
    target_tree *t = data;
    const ik_node *node = &t->outline->nodes[t->leaves[leaf]];
    const ik_meeting m = {.points = ik_slice(t->points, node->first, node->count),
                          .box = ik_node_box(t->outline, t->leaves[leaf]),
                          .first = node->first,
                          .to = t->p.x.rows};
    sum_meeting(run, &m, &t->p);
    ik_advance(run, node->count);
}

/* Adds this rank's sources to sums(:, i) for the target in column i. */
static void sum_at(ik_run *run, ik_mat targets, ik_mat sums, void *data) {
    const ik_partition_rule rule = {ik_max(32, ik_min(IK_PANEL_ROWS, targets.cols / 8)),
                                    IK_CUT_GAPS, 0};
    ik_outline outline;
    int64_t *order = NULL;
    int64_t leaf_count = 0;
    target_tree t = {.p = *(const product *)data, .outline = &outline};
    t.p.y = ik_scratch_zero_mat(run, targets.cols, sums.rows);
    if (ik_outline_sketch(run, targets.rows, ik_column_points(run, targets), rule, &order,
                          &t.points, &outline))
        t.leaves = ik_outline_leaves(run, &outline, &leaf_count);
    if (ik_parallel_for(run, leaf_count, sum_leaf, &t))
        for (int64_t r = 0; r < sums.rows; r++)
            for (int64_t i = 0; i < targets.cols; i++)
                *ik_at(sums, r, order[i]) += *ik_at(t.p.y, i, r);
    ik_outline_clear(&outline);
}

typedef struct {
    product p; /* first, for sum_at */
    ik_mat targets;
    double *box;
} inquiry;

static bool within_reach(int64_t target, int rank, void *data) {
    const inquiry *q = data;
    const ik_exact *exact = q->p.all.exact;
    const double *point = ik_at(q->targets, 0, target);
    ik_box_of_points(q->targets.rows, (ik_points){&point, 1}, q->box);
    return !ik_out_of_reach(&exact->evaluator, &q->p.all.reach, q->box,
                            ik_rank_box(exact->tree, rank));
}

static void add_answer(int64_t target, const double *sums, void *data) {
    const inquiry *q = data;
    ik_mat_add(1, ik_mat_of(sums, 1, q->p.y.cols), ik_rows(q->p.y, target, 1));
}

static bool ask_other_ranks(ik_run *run, const product *p, ik_mat targets) {
    inquiry q = {*p, targets, ik_scratch(run, 2 * targets.rows, sizeof(double))};
    const ik_survey survey = {sum_at, within_reach, add_answer, p->y.cols, &q};
    return ik_ask_other_ranks(run, targets, &survey);
}

bool ik_add_other_ranks(ik_run *run, const ik_exact *exact, double negligible, ik_mat x, ik_mat y) {
    const invaskit_tree *tree = exact->tree;
    const ik_mark mark = ik_scratch_mark(run);
    const product p = {.all = ik_sources_of(run, exact, negligible), .x = x, .y = y};
    ask_other_ranks(run, &p, ik_mat_of(tree->coordinates, tree->frame.d, tree->n));
    ik_scratch_rewind(run, mark);
    return ik_ok(run);
}

bool ik_exact_at(ik_run *run, const ik_exact *exact, double negligible, ik_mat targets, ik_mat x,
                 ik_mat y) {
    const ik_mark mark = ik_scratch_mark(run);
    product p = {.all = ik_sources_of(run, exact, negligible), .x = x, .y = y};
    const ik_mat sums = ik_scratch_zero_mat(run, y.cols, y.rows);
    sum_at(run, targets, sums, &p);
    if (ik_ok(run))
        ik_mat_transpose(sums, y);
    ask_other_ranks(run, &p, targets);
    ik_scratch_rewind(run, mark);
    return ik_ok(run);
}

bool ik_exact_multiply(ik_run *run, const ik_exact *exact, double negligible, ik_mat x, ik_mat y) {
    const ik_mark mark = ik_scratch_mark(run);
    const ik_schedule schedule = ik_schedule_of(run, exact);
    product p = {ik_sources_of(run, exact, negligible), x, y,
                 ik_scratch_zero_mat(run, y.rows, y.cols)};
    for (int64_t j = 0; j < y.cols && ik_goes_on(run); j++)
        ik_mat_zero(ik_cols(y, j, 1));
    if (!ik_ok(run))
        return false;
    if (ik_run_schedule(run, &schedule, sum_meeting, &p))
        ik_mat_add(1, p.back, y);
    ik_scratch_rewind(run, mark);
    return ik_add_other_ranks(run, exact, negligible, x, y);
}

ik_row_sample ik_exact_sample(ik_run *run, const ik_exact *exact, uint64_t stream, int64_t wanted,
                              ik_mat x) {
    const invaskit_tree *tree = exact->tree;
    const bool all = wanted >= tree->total_n;
    const int64_t count = all ? tree->n : ik_min(tree->n, ik_ceil_div(wanted, ik_ranks(run)));
    const ik_row_sample sample = {ik_scratch(run, count, sizeof(int64_t)),
                                  ik_scratch_mat(run, count, x.cols)};
    const ik_mat targets = ik_scratch_mat(run, tree->frame.d, count);
    for (int64_t i = 0; ik_ok(run) && i < count; i++) {
        sample.rows[i] = ik_stratified(ik_random(stream, ik_rank(run)), i, count, tree->n);
        ik_mat_copy(ik_mat_of(tree->points.at[sample.rows[i]], targets.rows, 1),
                    ik_cols(targets, i, 1));
    }
    if (all)
        ik_exact_multiply(run, exact, IK_NEGLIGIBLE, x, sample.y);
    else
        ik_exact_at(run, exact, IK_NEGLIGIBLE, targets, x, sample.y);
    return sample;
}
