#include "skeleton/skeletonize.h"

#include <math.h>
#include <string.h>

#include "base/random.h"
#include "parallel/comm.h"
#include "parallel/team.h"
#include "tree/neighbors.h"

enum { LEAST_CAP = 32, GREATEST_CAP = 4096, LEAST_GHOSTS = 8192, GHOSTS_PER_CANDIDATE = 16 };

typedef struct {
    const ik_compression *settings;
    invaskit_matrix *matrix;
    ik_active_list *survivors; /* of each finished node whose parent is not */
    double *loads;             /* of the subtree's points; 0 once eliminated */
    double planned_bytes;      /* of the finished nodes' skeletons and factors */
    int64_t unfinished;
    ik_evaluator distance2;
    const double *isolation;
    /* The present stage. */
    int stage;
    int64_t cap;
    int64_t *nodes;
    int64_t node_count;
    ik_row_source source;
} progress;

ik_compression ik_compression_of(const invaskit_options *options) {
    return (ik_compression){.tolerance = ik_option_real(options, IK_OPT_TOLERANCE),
                            .max_rank = ik_option_int(options, IK_OPT_MAX_RANK),
                            .fixed_rank = ik_option_int(options, IK_OPT_FIXED_RANK),
                            .seed = ik_option_int(options, IK_OPT_SEED)};
}

/* The largest rank at which all the unfinished nodes would fit in half the memory limit. A node of
 * 2s candidates stores 2.5 s^2 doubles, or 4 s^2 in the one-sided form. */
static int64_t rank_cap(ik_run *run, const progress *p) {
    const invaskit_tree *tree = p->matrix->tree;
    if (p->settings->fixed_rank || p->settings->max_rank)
        return p->settings->fixed_rank ? p->settings->fixed_rank : p->settings->max_rank;
    const double doubles = ik_greater(0, tree->context->memory_limit / 2 - p->planned_bytes) / 8;
    const double squares = (p->matrix->form->symmetric ? 2.5 : 4) * (double)(p->unfinished + 16);
    const double cap = sqrt(doubles / squares);
    const int64_t agreed = (int64_t)ik_lesser(-ik_max_over_ranks(run, -cap), GREATEST_CAP);
    return ik_max(agreed / LEAST_CAP, 1) * LEAST_CAP;
}

static ik_active_point active_point(const progress *p, int64_t i) {
    return (ik_active_point){p->matrix->exact.points.at[i],
                             p->matrix->tree->offset + i,
                             1,
                             p->loads[i],
                             p->isolation[i],
                             INFINITY};
}

/* Moves the node's candidates into its own list. */
static bool take_candidates(ik_run *run, const progress *p, int64_t index) {
    const ik_node *node = &p->matrix->tree->nodes[index];
    ik_active_list *list = &p->survivors[index];
    const bool leaf = ik_is_leaf(node);
    list->at = ik_alloc(
        run, leaf ? node->count : p->survivors[node->left].count + p->survivors[node->right].count,
        sizeof *list->at);
    if (!list->at)
        return false;
    for (; leaf && list->count < node->count; list->count++)
        list->at[list->count] = active_point(p, node->first + list->count);
    for (int side = 0; !leaf && side < 2; side++) {
        ik_active_list *child = &p->survivors[side ? node->right : node->left];
        memcpy(list->at + list->count, child->at, (size_t)child->count * sizeof *list->at);
        list->count += child->count;
        ik_free(child->at);
        *child = (ik_active_list){0};
    }
    return true;
}

static void compress_item(ik_run *run, int64_t item, void *data) {
    const progress *p = data;
    const invaskit_tree *tree = p->matrix->tree;
    const int64_t index = p->nodes[item];
    ik_active_list *list = &p->survivors[index];
    const bool local = index < tree->outline.node_count;
    for (int64_t i = 0; local && i < list->count; i++)
        p->loads[list->at[i].position - tree->offset] = 0;
    if (!ik_compress_node(run, p->settings, p->cap, &p->source, index, list))
        return;
    for (int64_t i = 0; local && i < list->count; i++)
        p->loads[list->at[i].position - tree->offset] = list->at[i].load;
    ik_advance(run, tree->nodes[index].count);
}

static ik_active_tree list_active(ik_run *run, const progress *p) {
    const invaskit_tree *tree = p->matrix->tree;
    int64_t *before = ik_scratch(run, tree->n + 1, sizeof *before);
    ik_active_list list = {ik_scratch(run, tree->n, sizeof *list.at), 0};
    if (!list.at)
        return (ik_active_tree){0};
    for (int64_t i = 0; i < tree->n; i++) {
        before[i] = list.count;
        if (p->loads[i] > 0)
            list.at[list.count++] = active_point(p, i);
    }
    before[tree->n] = list.count;
    return (ik_active_tree){&tree->outline, before, list, p->stage};
}

static void adopt_skeleton(ik_run *run, const progress *p, int64_t stub, ik_mat records) {
    const ik_points points = ik_column_points(run, records);
    ik_active_list *list = &p->survivors[stub];
    list->at = ik_alloc(run, points.count, sizeof *list->at);
    if (!ik_skeleton_allocate(run, points, NULL, points.count, 0, &p->matrix->skeletons[stub]))
        return;
    for (; list->count < points.count; list->count++)
        list->at[list->count] = ik_read_record(points.at[list->count], p->matrix->exact.width);
}

/* Right children whose parents are due send them their skeletons. */
static bool pass_skeletons_up(ik_run *run, const progress *p) {
    const invaskit_tree *tree = p->matrix->tree;
    const int64_t width = p->matrix->exact.width;
    const bool sends = tree->parent_rank != IK_NO_RANK && tree->parent_stage == p->stage;
    const int64_t stub = p->node_count > 0 ? tree->nodes[p->nodes[0]].right : IK_NO_NODE;
    const int to = sends ? tree->parent_rank : IK_NO_RANK;
    const int from = stub != IK_NO_NODE ? tree->nodes[stub].remote_rank : IK_NO_RANK;
    ik_active_list *own = &p->survivors[tree->root];
    int64_t count = 0;
    if (!ik_agree(run))
        return false;
    ik_transfer(run, to, &own->count, sizeof count, from, &count, sizeof count);
    const ik_mat sent = ik_scratch_mat(run, width + IK_RECORD_EXTRAS, sends ? own->count : 0);
    ik_mat received = ik_mat_of(NULL, 0, 0);
    if (stub != IK_NO_NODE) {
        received = ik_alloc_mat(run, width + IK_RECORD_EXTRAS, count);
        p->matrix->skeletons[stub].storage = received.data;
    }
    if (!ik_agree(run))
        return false;
    for (int64_t i = 0; i < sent.cols; i++)
        ik_write_record(own->at[i], width, ik_at(sent, 0, i));
    own->count -= sent.cols;
    ik_transfer(run, to, sent.data, 8 * ik_mat_size(sent), from, received.data,
                8 * ik_mat_size(received));
    if (stub != IK_NO_NODE)
        adopt_skeleton(run, p, stub, received);
    return ik_ok(run);
}

/* Above the subtrees a rank holds the list of one node at most. */
static ik_active_list held_above(const progress *p, ik_group *group) {
    const invaskit_tree *tree = p->matrix->tree;
    const int rank = tree->context->transport.rank;
    int64_t index = 0;
    *group = (ik_group){0, tree->context->transport.size};
    while (tree->local_stages - 1 + ik_group_height(*group) > p->stage)
        *group = ik_group_half(*group, rank);
    while (index != tree->root && tree->nodes[tree->nodes[index].parent].stage <= p->stage)
        index = tree->nodes[index].parent;
    return p->survivors[index];
}

static bool prepare_rows(ik_run *run, progress *p) {
    const invaskit_tree *tree = p->matrix->tree;
    const bool local = p->stage < tree->local_stages;
    if (!local && !pass_skeletons_up(run, p))
        return false;
    int64_t largest = 0;
    for (int64_t i = 0; i < p->node_count && take_candidates(run, p, p->nodes[i]); i++)
        largest = ik_max(largest, p->survivors[p->nodes[i]].count);
    p->source = (ik_row_source){.matrix = p->matrix, .distance2 = &p->distance2};
    ik_group group = {ik_rank(run), ik_rank(run) + 1};
    if (local)
        p->source.own = list_active(run, p);
    const ik_active_list held = local ? p->source.own.list : held_above(p, &group);
    const int64_t wanted =
        largest > 0 ? held.count / 2 + ik_max(GHOSTS_PER_CANDIDATE * largest, LEAST_GHOSTS) : 0;
    const uint64_t stream = ik_random(ik_stream(p->settings->seed, "ghosts"), p->stage);
    return ik_exchange_ghosts(run, p->matrix, stream, held, group, wanted, &p->source.ghosts);
}

static void close_stage(ik_run *run, progress *p) {
    int64_t candidates = 0;
    int64_t kept = 0;
    double oversampling = 0;
    for (int64_t i = 0; i < p->node_count; i++) {
        const ik_skeleton *skeleton = &p->matrix->skeletons[p->nodes[i]];
        p->planned_bytes +=
            ik_skeleton_bytes(skeleton) + p->matrix->form->factor_bytes(p->matrix, p->nodes[i]);
        candidates += skeleton->size;
        kept += skeleton->rank;
        oversampling += skeleton->oversampling / (double)p->node_count;
    }
    p->unfinished -= p->node_count;
    ik_log(run,
           "stage %d: %" PRId64 " nodes keep %" PRId64 " of %" PRId64
           " points, with %.1f rows a point and a rank cap of %" PRId64,
           p->stage, p->node_count, kept, candidates, oversampling, p->cap);
    ik_within_limit(run, p->planned_bytes, "the lower part alone of the matrix and its factors",
                    "lower max_rank or leaf_size, raise tolerance");
}

static bool run_stage(ik_run *run, progress *p) {
    const invaskit_tree *tree = p->matrix->tree;
    const ik_mark mark = ik_scratch_mark(run);
    p->node_count = 0;
    for (int64_t i = 0; i < tree->node_count; i++)
        if (tree->nodes[i].stage == p->stage)
            p->nodes[p->node_count++] = i;
    p->cap = rank_cap(run, p);
    if (prepare_rows(run, p) && ik_parallel_placed(run, p->node_count, compress_item, p))
        close_stage(run, p);
    ik_outline_clear(&p->source.ghosts.outline);
    ik_scratch_rewind(run, mark);
    return ik_ok(run);
}

bool ik_skeletonize(ik_run *run, const ik_compression *settings, invaskit_matrix *matrix) {
    const invaskit_tree *tree = matrix->tree;
    const double start = ik_seconds();
    const double flops = ik_flops(run);
    const ik_mark mark = ik_scratch_mark(run);
    progress p = {settings,
                  matrix,
                  ik_scratch_zero(run, tree->node_count, sizeof *p.survivors),
                  ik_scratch(run, tree->n, sizeof *p.loads),
                  ik_report_value(&tree->report, "bytes"),
                  tree->node_count,
                  .nodes = ik_scratch(run, tree->node_count, sizeof *p.nodes)};
    for (int64_t i = 0; p.loads && i < tree->n; i++)
        p.loads[i] = 1;
    int64_t work = 0;
    for (int64_t i = 0; i < tree->node_count; i++)
        work += tree->nodes[i].count;
    ik_phase(run, "skeletonize", work);
    ik_within_limit(run, p.planned_bytes, "the tree alone", "use fewer points or more ranks");
    p.isolation = ik_isolation(run, tree);
    ik_evaluator_distance2(run, tree->frame.d, &p.distance2);
    int64_t largest_cap = 0;
    for (; p.stage < tree->stages && ik_ok(run) && run_stage(run, &p); p.stage++)
        largest_cap = ik_max(largest_cap, p.cap);
    for (int64_t i = 0; p.survivors && i < tree->node_count; i++)
        ik_free(p.survivors[i].at);
    ik_evaluator_clear(&p.distance2);
    ik_scratch_rewind(run, mark);
    ik_trim_workspace(run);
    if (!ik_ok(run) || !ik_matrix_finish(run, matrix))
        return false;
    ik_report_set(&matrix->report, "tolerance", settings->tolerance);
    ik_report_set(&matrix->report, "rank_cap", (double)largest_cap);
    ik_report_set(&matrix->report, "flops", ik_sum_over_ranks(run, ik_flops(run) - flops));
    ik_report_set(&matrix->report, "seconds", ik_seconds() - start);
    return ik_ok(run);
}
