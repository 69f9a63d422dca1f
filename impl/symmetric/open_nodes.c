#include "symmetric/open_nodes.h"

#include <math.h>

#include "base/random.h"
#include "kernel/blocks.h"
#include "parallel/dense.h"
#include "parallel/team.h"
#include "tree/sweep.h"

enum { PROBES = IK_FUSED_RHS };

/* A closed node's error, as a share of the tolerance. The errors of all closed nodes add up. */
static const double error_share = 0.2;
/* A node's own test cannot speak for its descendants at a target that is within this many radii of
 * its box, or if it eliminates less than this share of its candidates. */
static const double near_radii = 0.5;
static const double telling_share = 0.125;
/* Of a kernel entry, relative to the kernel's scale. */
static const double rounding = 1e-15;

typedef struct {
    const invaskit_factors *factors;
    const ik_node_vectors *z;
    const ik_target_batches *batches;
    ik_mat sums;
    double tolerance;
    ik_reach reach;
    /* Replies for all targets, of the nodes where the sweep stops: see is_relay. */
    ik_mat *relayed;
    int64_t relay;
} survey;

/* Some of a batch: each with its column in the batch and in the reply that is being filled. */
typedef struct {
    int64_t count;
    const double **at;
    int64_t *target, *column;
} group;

static group new_group(ik_run *run, int64_t capacity) {
    return (group){0, ik_scratch(run, capacity, sizeof(double *)),
                   ik_scratch(run, capacity, sizeof(int64_t)),
                   ik_scratch(run, capacity, sizeof(int64_t))};
}

static void enlist(const group *from, int64_t member, group *to) {
    to->at[to->count] = from->at[member];
    to->target[to->count] = from->target[member];
    to->column[to->count++] = member;
}

/* A node's reply has a column a target: the skeleton's rows after elimination, and below them
 * whether the node is open. If it is not, the other rows mean nothing. */
static double *open_flag(ik_mat reply, int64_t column) {
    return ik_at(reply, reply.rows - 1, column);
}

/* The root of the rank's subtree, the nodes above it and the stubs. */
static bool is_relay(const invaskit_tree *tree, int64_t node) {
    return node == 0 || node >= tree->outline.node_count;
}

/* Columns [-T w; w] for random w of variance 1 / PROBES: k' times them has the expected squared
 * norm |k_R - T' k_S|^2. */
static ik_mat probes_of(ik_run *run, const ik_skeleton *skeleton, int64_t node) {
    const ik_mat weights = ik_weights(skeleton);
    const ik_mat probes = ik_scratch_mat(run, skeleton->size, PROBES);
    if (!probes.data)
        return probes;
    const ik_mat random = ik_rows(probes, weights.rows, weights.cols);
    const uint64_t stream = ik_random(ik_stream(0, "open nodes"), node);
    for (int64_t j = 0; j < PROBES; j++)
        for (int64_t i = 0; i < random.rows; i++)
            *ik_at(random, i, j) = (ik_uniform(stream, i * PROBES + j) - 0.5) * sqrt(12.0 / PROBES);
    ik_gemm(run, IK_PLAIN, IK_PLAIN, -1, weights, random, 0, ik_rows(probes, 0, weights.rows));
    return probes;
}

/* Whether the node's own weights fail each member. A candidate stands for count / size points. */
static bool *test_weights(ik_run *run, const survey *s, int64_t node, const group *g) {
    const invaskit_matrix *matrix = s->factors->matrix;
    const ik_skeleton *skeleton = &matrix->skeletons[node];
    bool *failed = ik_scratch_zero(run, g->count, sizeof *failed);
    if (skeleton->rank == skeleton->size)
        return failed;
    const ik_mark mark = ik_scratch_mark(run);
    const ik_mat errors = ik_scratch_zero_mat(run, g->count, PROBES);
    ik_kernel_sum(run, &matrix->exact.evaluator, (ik_points){g->at, g->count},
                  (ik_points){skeleton->points, skeleton->size}, probes_of(run, skeleton, node),
                  errors);
    const double mass =
        ik_greater(1, (double)matrix->tree->nodes[node].count / (double)skeleton->size);
    const double allowed =
        ik_greater(error_share * s->tolerance / sqrt(mass), rounding * (double)skeleton->size) *
        matrix->exact.scale;
    for (int64_t i = 0; i < g->count && ik_ok(run); i++) {
        double squares = 0;
        for (int64_t j = 0; j < PROBES; j++)
            squares += (*ik_at(errors, i, j) / allowed) * (*ik_at(errors, i, j) / allowed);
        failed[i] = !(squares <= 1);
    }
    ik_scratch_rewind(run, mark);
    return failed;
}

static bool needs_closer_look(const survey *s, int64_t node, const double *target) {
    const ik_outline *outline = &s->factors->matrix->tree->outline;
    const ik_skeleton *skeleton = &s->factors->matrix->skeletons[node];
    if (node >= outline->node_count)
        return true;
    const double *box = ik_node_box(outline, node);
    const double near = near_radii * ik_node_radius(outline, node);
    const bool telling =
        (double)(skeleton->size - skeleton->rank) > telling_share * (double)skeleton->size;
    return (!telling || ik_box_distance2(outline->d, box, target, target) <= near * near) &&
           !ik_out_of_reach(&s->factors->matrix->exact.evaluator, &s->reach, box, target);
}

static void visit(ik_run *run, const survey *s, int64_t index, const group *g, ik_mat reply);

/* A child's reply for a group, as workspace. */
static ik_mat ask(ik_run *run, const survey *s, int64_t child, const group *g) {
    const invaskit_matrix *matrix = s->factors->matrix;
    const ik_mat reply = ik_scratch_mat(run, matrix->skeletons[child].rank + 1, g->count);
    if (!reply.data || g->count == 0)
        return reply;
    if (is_relay(matrix->tree, child))
        for (int64_t j = 0; j < g->count; j++)
            ik_mat_copy(ik_cols(s->relayed[child], g->target[j], 1), ik_cols(reply, j, 1));
    else
        visit(run, s, child, g, reply);
    return reply;
}

/* Puts what an open child hands up, its candidates from `first` on, in place of kernel entries. */
static void take_reply(const ik_skeleton *skeleton, int64_t first, ik_mat reply, const group *open,
                       ik_mat rows) {
    const int64_t rank = reply.rows - 1;
    for (int64_t j = 0; j < open->count; j++) {
        if (*open_flag(reply, open->column[j]) == 0)
            continue;
        const double *from = ik_at(reply, 0, open->column[j]);
        double *to = ik_at(rows, 0, j);
        for (int64_t i = 0; i < skeleton->size; i++) {
            const int64_t row = skeleton->order[i] - first;
            to[i] = row >= 0 && row < rank ? from[row] : to[i];
        }
    }
}

static void add_to_sums(ik_run *run, const survey *s, int64_t node, const group *open,
                        ik_mat whitened) {
    const ik_mat products = ik_scratch_mat(run, s->z->cols, open->count);
    ik_gemm(run, IK_TRANSPOSED, IK_PLAIN, 1, ik_rest_rows(s->z, node), whitened, 0, products);
    for (int64_t j = 0; j < open->count && ik_ok(run); j++) {
        const double *column = ik_cols(whitened, j, 1).data;
        *ik_at(s->sums, 0, open->target[j]) += ik_dot(whitened.rows, column, column);
        ik_mat_add(1, ik_cols(products, j, 1),
                   ik_block(s->sums, 1, open->target[j], products.rows, 1));
    }
}

/* The node's skeleton rows after elimination, as workspace. `replies` is NULL at a leaf. */
static ik_mat eliminate(ik_run *run, const survey *s, int64_t node, const group *open,
                        const ik_mat *replies) {
    const invaskit_matrix *matrix = s->factors->matrix;
    const ik_skeleton *skeleton = &matrix->skeletons[node];
    const ik_mat rows = ik_scratch_mat(run, skeleton->size, open->count);
    const ik_mat kept = ik_rows(rows, 0, skeleton->rank);
    ik_kernel_block(run, &matrix->exact.evaluator, (ik_points){skeleton->points, skeleton->size},
                    (ik_points){open->at, open->count}, rows);
    if (!ik_ok(run) || open->count == 0)
        return kept;
    for (int side = 0; replies && side < 2; side++)
        take_reply(skeleton, side * (replies[0].rows - 1), replies[side], open, rows);
    const ik_mat rest = ik_rows(rows, kept.rows, rows.rows - kept.rows);
    ik_eliminate(run, s->factors, node, kept, rest);
    add_to_sums(run, s, node, open, rest);
    return kept;
}

/* A node is open if its weights fail the target or a child is open. */
static void visit(ik_run *run, const survey *s, int64_t index, const group *g, ik_mat reply) {
    const ik_node *node = &s->factors->matrix->tree->nodes[index];
    const bool leaf = ik_is_leaf(node);
    const ik_mark mark = ik_scratch_mark(run);
    group suspects = new_group(run, g->count);
    group open = new_group(run, g->count);
    const bool *failed = test_weights(run, s, index, g);
    for (int64_t j = 0; j < g->count && ik_ok(run); j++) {
        *open_flag(reply, j) = 0;
        if (failed[j] || (!leaf && needs_closer_look(s, index, g->at[j])))
            enlist(g, j, &suspects);
    }
    ik_mat replies[2] = {{0}, {0}};
    for (int side = 0; !leaf && side < 2; side++)
        replies[side] = ask(run, s, side ? node->right : node->left, &suspects);
    for (int64_t j = 0; j < suspects.count && ik_ok(run); j++)
        if (leaf || failed[suspects.column[j]] || *open_flag(replies[0], j) != 0 ||
            *open_flag(replies[1], j) != 0)
            enlist(&suspects, j, &open);
    const ik_mat kept = eliminate(run, s, index, &open, leaf ? NULL : replies);
    for (int64_t j = 0; j < open.count && ik_ok(run); j++) {
        const int64_t column = suspects.column[open.column[j]];
        ik_mat_copy(ik_cols(kept, j, 1), ik_block(reply, 0, column, kept.rows, 1));
        *open_flag(reply, column) = 1;
    }
    ik_scratch_rewind(run, mark);
}

static void visit_batch(ik_run *run, int64_t batch, void *data) {
    const survey *s = data;
    const int64_t first = s->batches->starts[batch];
    const int64_t count = s->batches->starts[batch + 1] - first;
    group g = new_group(run, count);
    for (; g.count < count && ik_ok(run); g.count++) {
        g.at[g.count] = ik_at(s->batches->targets, 0, first + g.count);
        g.target[g.count] = first + g.count;
    }
    if (ik_ok(run))
        visit(run, s, s->relay, &g, ik_cols(s->relayed[s->relay], first, count));
    ik_advance(run, s->relay == 0 ? count : 0);
}

static void visit_relay(ik_run *run, int64_t node, void *data) {
    survey s = *(const survey *)data;
    s.relay = node;
    if (is_relay(s.factors->matrix->tree, node))
        ik_parallel_for(run, s.batches->count, visit_batch, &s);
}

static ik_mat relayed_reply(int64_t node, void *data) {
    return ((const survey *)data)->relayed[node];
}

bool ik_sweep_open_nodes(ik_run *run, const invaskit_factors *factors, const ik_node_vectors *z,
                         const ik_target_batches *batches, ik_mat sums) {
    const invaskit_matrix *matrix = factors->matrix;
    const invaskit_tree *tree = matrix->tree;
    const double tolerance = ik_report_value(&matrix->report, "tolerance");
    const double negligible = tolerance / (double)tree->total_n;
    const ik_mark mark = ik_scratch_mark(run);
    survey s = {factors,
                z,
                batches,
                sums,
                tolerance,
                ik_evaluator_reach(run, &matrix->exact.evaluator, negligible, 1),
                ik_scratch(run, tree->node_count, sizeof *s.relayed),
                0};
    ik_use_evaluator(run, &matrix->exact.evaluator);
    for (int64_t i = 0; s.relayed && i < tree->node_count; i++)
        if (is_relay(tree, i))
            s.relayed[i] = ik_scratch_zero_mat(run, matrix->skeletons[i].rank + 1, sums.cols);
    ik_sweep_up(run, tree, &(ik_sweep){visit_relay, relayed_reply, &s});
    ik_scratch_rewind(run, mark);
    return ik_ok(run);
}
