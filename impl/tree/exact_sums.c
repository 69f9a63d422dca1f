/* The products of exact.h. A leaf of targets meets the runs of sources within the kernel's reach.
 */
#include "base/random.h"
#include "kernel/blocks.h"
#include "parallel/comm.h"
#include "parallel/team.h"
#include "tree/exact.h"

enum { MOST_BANDS = 127 };

typedef struct {
    const ik_exact *exact;
    ik_reach reach;
    ik_mat x;
} sources;

/* Targets, with the sources in [from, to) that they are to meet and those gathered but not yet met.
 */
typedef struct {
    const sources *all;
    ik_points points;
    const double *box;
    ik_mat y;
    ik_mat own_x, back; /* if set, the sources also get the transposed product */
    int64_t from, to;
    int64_t run_first, run_end;
} meeting;

static void meet_run(ik_run *run, const meeting *m) {
    const int64_t count = m->run_end - m->run_first;
    const ik_exact *exact = m->all->exact;
    ik_kernel_sum_both(run, &exact->evaluator, m->points,
                       ik_slice(exact->points, m->run_first, count),
                       ik_rows(m->all->x, m->run_first, count), m->y, m->own_x,
                       m->back.data ? ik_rows(m->back, m->run_first, count) : m->back);
}

static void gather_sources(ik_run *run, meeting *m, int64_t index) {
    const ik_outline *outline = &m->all->exact->tree->outline;
    const ik_node *node = &outline->nodes[index];
    if (node->first >= m->to || node->first + node->count <= m->from ||
        ik_out_of_reach(&m->all->exact->evaluator, &m->all->reach, m->box,
                        ik_node_box(outline, index)))
        return;
    if (!ik_is_leaf(node)) {
        gather_sources(run, m, node->left);
        gather_sources(run, m, node->right);
        return;
    }
    if (node->first != m->run_end) {
        meet_run(run, m);
        m->run_first = node->first;
    }
    m->run_end = node->first + node->count;
}

static void meet(ik_run *run, meeting m) {
    gather_sources(run, &m, 0);
    meet_run(run, &m);
}

typedef struct {
    const sources *all;
    const ik_outline *outline;
    const int64_t *leaves;
    ik_points points;
    ik_mat y;
} target_tree;

static meeting meeting_of(const target_tree *t, int64_t leaf) {
    const ik_node *node = &t->outline->nodes[t->leaves[leaf]];
    return (meeting){.all = t->all,
                     .points = ik_slice(t->points, node->first, node->count),
                     .box = ik_node_box(t->outline, t->leaves[leaf]),
                     .y = ik_rows(t->y, node->first, node->count),
                     .to = t->all->x.rows};
}

static void sum_leaf(ik_run *run, int64_t leaf, void *data) {
    const meeting m = meeting_of(data, leaf);
    meet(run, m);
    ik_advance(run, m.points.count);
}

/* Adds this rank's sources to sums(:, i) for the target in column i. */
static void sum_at(ik_run *run, ik_mat targets, ik_mat sums, void *data) {
    const ik_partition_rule rule = {ik_max(32, ik_min(IK_PANEL_ROWS, targets.cols / 8)),
                                    IK_CUT_GAPS, 0};
    ik_outline outline;
    int64_t *order = NULL;
    int64_t leaf_count = 0;
    target_tree t = {data, &outline, .y = ik_scratch_zero_mat(run, targets.cols, sums.rows)};
    if (ik_outline_sketch(run, targets.rows, ik_column_points(run, targets), rule, &order,
                          &t.points, &outline))
        t.leaves = ik_outline_leaves(run, &outline, &leaf_count);
    if (ik_parallel_for(run, leaf_count, sum_leaf, &t))
        for (int64_t r = 0; r < sums.rows; r++)
            for (int64_t i = 0; i < targets.cols; i++)
                *ik_at(sums, r, order[i]) += *ik_at(t.y, i, r);
    ik_outline_clear(&outline);
}

typedef struct {
    sources all; /* first, for sum_at */
    ik_mat targets, y;
    double *box;
} inquiry;

static bool within_reach(int64_t target, int rank, void *data) {
    const inquiry *q = data;
    const ik_exact *exact = q->all.exact;
    const double *point = ik_at(q->targets, 0, target);
    ik_box_of_points(q->targets.rows, (ik_points){&point, 1}, q->box);
    return !ik_out_of_reach(&exact->evaluator, &q->all.reach, q->box,
                            ik_rank_box(exact->tree, rank));
}

static void add_answer(int64_t target, const double *sums, void *data) {
    const inquiry *q = data;
    ik_mat_add(1, ik_mat_of(sums, 1, q->y.cols), ik_rows(q->y, target, 1));
}

static bool add_other_ranks(ik_run *run, const sources *all, ik_mat targets, ik_mat y) {
    inquiry q = {*all, targets, y, ik_scratch(run, 2 * targets.rows, sizeof(double))};
    const ik_survey survey = {sum_at, within_reach, add_answer, y.cols, &q};
    return ik_ask_other_ranks(run, targets, &survey);
}

static sources sources_of(ik_run *run, const ik_exact *exact, double negligible, ik_mat x) {
    ik_use_evaluator(run, &exact->evaluator);
    return (sources){
        exact, ik_evaluator_reach(run, &exact->evaluator, negligible, exact->widest_bandwidth), x};
}

bool ik_exact_at(ik_run *run, const ik_exact *exact, double negligible, ik_mat targets, ik_mat x,
                 ik_mat y) {
    sources all = sources_of(run, exact, negligible, x);
    const ik_mark mark = ik_scratch_mark(run);
    const ik_mat sums = ik_scratch_zero_mat(run, y.cols, y.rows);
    sum_at(run, targets, sums, &all);
    if (ik_ok(run))
        ik_mat_transpose(sums, y);
    add_other_ranks(run, &all, targets, y);
    ik_scratch_rewind(run, mark);
    return ik_ok(run);
}

/* A symmetric K is evaluated once for both triangles. The leaves form an odd number of bands, and
 * in round k band i meets band i + k, cyclically. No two items of a round write the same rows of y,
 * or of `back`, so the sums have one order on any number of threads. */
typedef struct {
    target_tree targets;
    int64_t leaf_count, bands, round;
    ik_mat back;
} tournament;

static int64_t band_start(const tournament *t, int64_t band) {
    const int64_t leaf = ik_part_start(t->leaf_count, t->bands, band);
    return leaf < t->leaf_count ? t->targets.outline->nodes[t->targets.leaves[leaf]].first
                                : t->back.rows;
}

static void sum_band(ik_run *run, int64_t band, void *data) {
    const tournament *t = data;
    const int64_t other = (band + t->round) % t->bands;
    const int64_t end = ik_part_start(t->leaf_count, t->bands, band + 1);
    for (int64_t leaf = ik_part_start(t->leaf_count, t->bands, band); leaf < end; leaf++) {
        const ik_node *node = &t->targets.outline->nodes[t->targets.leaves[leaf]];
        meeting m = meeting_of(&t->targets, leaf);
        m.own_x = ik_rows(m.all->x, node->first, node->count);
        m.back = t->back;
        m.from = other == band ? node->first + node->count : band_start(t, other);
        m.to = band_start(t, other + 1);
        if (other == band)
            ik_kernel_sum(run, &m.all->exact->evaluator, m.points, m.points, m.own_x, m.y);
        meet(run, m);
    }
}

static void sum_symmetric(ik_run *run, const target_tree *targets, int64_t leaf_count) {
    const int64_t bands = (ik_min(leaf_count, MOST_BANDS) - 1) | 1;
    tournament t = {*targets, leaf_count, bands, 0,
                    ik_scratch_zero_mat(run, targets->y.rows, targets->y.cols)};
    for (; t.round <= bands / 2 && ik_ok(run); t.round++) {
        ik_parallel_for(run, bands, sum_band, &t);
        ik_advance(run, t.back.rows / (bands / 2 + 1));
    }
    if (ik_ok(run))
        ik_mat_add(1, t.back, targets->y);
}

bool ik_exact_multiply(ik_run *run, const ik_exact *exact, double negligible, ik_mat x, ik_mat y) {
    const invaskit_tree *tree = exact->tree;
    const sources all = sources_of(run, exact, negligible, x);
    const ik_mark mark = ik_scratch_mark(run);
    int64_t leaf_count = 0;
    target_tree targets = {&all, &tree->outline,
                           ik_outline_leaves(run, &tree->outline, &leaf_count), exact->points, y};
    if (!ik_ok(run))
        return false;
    ik_mat_zero(y);
    if (exact->evaluator.symmetric)
        sum_symmetric(run, &targets, leaf_count);
    else
        ik_parallel_for(run, leaf_count, sum_leaf, &targets);
    add_other_ranks(run, &all, ik_mat_of(tree->coordinates, tree->frame.d, tree->n), y);
    ik_scratch_rewind(run, mark);
    return ik_ok(run);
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
