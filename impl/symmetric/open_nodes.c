#include "symmetric/open_nodes.h"

#include "kernel/blocks.h"
#include "parallel/comm.h"
#include "parallel/dense.h"
#include "parallel/team.h"
#include "tree/sweep.h"

/* The estimated share of a variance that may be left to the data outside a subtree: at most the
 * first, and at most the second times the tolerance. With 12 draws, the chance that an estimate is
 * 20 times too low is 1e-6. */
static const double most_screened_share = 5e-5;
static const double share_per_tolerance = 1e3;

typedef ik_target_group group;

typedef struct {
    const ik_guide *guide;
    const invaskit_matrix *matrix;
    const ik_target_batches *batches;
    ik_mat full_means;  /* of the draws, given all the data */
    ik_mat local_means; /* their terms from the nodes eliminated so far */
    double *explained, *settled;
    ik_mat *relayed; /* replies for all targets, of the nodes that meet other ranks' */
    int64_t relay;
} survey;

static double extra(const survey *s, const double *target, int which) {
    return target[2 * s->matrix->tree->frame.d + which];
}

static bool is_at_home(const survey *s, int64_t index, const double *target) {
    const invaskit_tree *tree = s->matrix->tree;
    const int64_t home = (int64_t)extra(s, target, IK_TARGET_HOME) - tree->offset;
    return home >= tree->nodes[index].first &&
           home < tree->nodes[index].first + tree->nodes[index].count;
}

/* The root of the rank's subtree, the nodes above it and the stubs. */
static bool is_relay(const invaskit_tree *tree, int64_t node) {
    return node == 0 || node >= tree->outline.node_count;
}

/* A node's reply has a column a target: the skeleton's rows after elimination, and below them
 * whether the node is open. If it is not, the other rows mean nothing. */
static double *open_flag(ik_mat reply, int64_t column) {
    return ik_at(reply, reply.rows - 1, column);
}

static ik_mat new_reply(ik_run *run, const survey *s, int64_t node, int64_t count) {
    const ik_mat reply = ik_scratch_mat(run, s->matrix->skeletons[node].rank + 1, count);
    for (int64_t j = 0; reply.data && j < count; j++)
        *open_flag(reply, j) = 0;
    return reply;
}

static void answer_open(ik_mat kept, int64_t member, ik_mat reply, int64_t column) {
    ik_mat_copy(ik_cols(kept, member, 1), ik_block(reply, 0, column, kept.rows, 1));
    *open_flag(reply, column) = 1;
}

/* rows = K(as many of the node's candidates, group) */
static void covariances(ik_run *run, const survey *s, int64_t node, const group *g, ik_mat rows) {
    ik_kernel_block(run, &s->matrix->exact.evaluator,
                    (ik_points){s->matrix->skeletons[node].points, rows.rows},
                    (ik_points){g->at, g->count}, rows);
}

/* A child's reply, and the column there of each member of a group. NULL is the member's number. */
typedef struct {
    ik_mat reply;
    const int64_t *columns;
} source;

/* Writes what a child hands up for each member: its reply if it is open, else K(skeleton, t). */
static void hand_up(ik_run *run, const survey *s, int64_t child, source from, const group *g,
                    ik_mat rows) {
    group closed = ik_target_group_new(run, g->count);
    for (int64_t j = 0; j < g->count && ik_ok(run); j++) {
        const int64_t column = from.columns ? from.columns[j] : j;
        if (*open_flag(from.reply, column) == 0)
            ik_enlist(g, j, &closed);
        else
            ik_mat_copy(ik_block(from.reply, 0, column, rows.rows, 1), ik_cols(rows, j, 1));
    }
    const ik_mat entries = ik_scratch_mat(run, rows.rows, closed.count);
    covariances(run, s, child, &closed, entries);
    for (int64_t j = 0; j < closed.count && ik_ok(run); j++)
        ik_mat_copy(ik_cols(entries, j, 1), ik_cols(rows, closed.place[j], 1));
}

/* Writes a node's rows for a group. `children` are not read at a leaf. */
static void assemble(ik_run *run, const survey *s, int64_t index, const source children[2],
                     const group *g, ik_mat rows) {
    const ik_node *node = &s->matrix->tree->nodes[index];
    const ik_mark mark = ik_scratch_mark(run);
    if (ik_is_leaf(node)) {
        covariances(run, s, index, g, rows);
    } else {
        const int64_t left = s->matrix->skeletons[node->left].rank;
        const ik_mat both = ik_scratch_mat(run, rows.rows, g->count);
        if (both.data) {
            hand_up(run, s, node->left, children[0], g, ik_rows(both, 0, left));
            hand_up(run, s, node->right, children[1], g, ik_rows(both, left, both.rows - left));
        }
        if (ik_ok(run))
            ik_mat_gather_rows(both, s->matrix->skeletons[index].order, rows);
    }
    ik_scratch_rewind(run, mark);
}

static double squared_norm(ik_mat a, int64_t column) {
    const double *values = ik_cols(a, column, 1).data;
    return ik_dot(a.rows, values, values);
}

/* Adds the node's terms to the group's sums, and gives the skeleton's part of the rows. */
static ik_mat eliminate(ik_run *run, const survey *s, int64_t node, const group *g, ik_mat rows) {
    const ik_mat kept = ik_rows(rows, 0, s->matrix->skeletons[node].rank);
    const ik_mat means = ik_scratch_mat(run, IK_GUIDE_DRAWS, g->count);
    if (!ik_ok(run) || g->count == 0)
        return kept;
    const ik_mat rest = ik_rows(rows, kept.rows, rows.rows - kept.rows);
    ik_eliminate(run, s->guide->factors, node, kept, rest);
    ik_gemm(run, IK_TRANSPOSED, IK_PLAIN, 1, ik_rest_rows(&s->guide->draws, node), rest, 0, means);
    for (int64_t j = 0; j < g->count && ik_ok(run); j++) {
        s->explained[g->target[j]] += squared_norm(rest, j);
        ik_mat_add(1, ik_cols(means, j, 1), ik_cols(s->local_means, g->target[j], 1));
    }
    return kept;
}

static void visit(ik_run *run, const survey *s, int64_t index, const group *g, ik_mat reply);

/* The reply of a child that is not the group's home, as workspace. */
static ik_mat ask(ik_run *run, const survey *s, int64_t child, const group *g) {
    const ik_mat reply = new_reply(run, s, child, g->count);
    if (!reply.data || g->count == 0)
        return reply;
    if (is_relay(s->matrix->tree, child))
        for (int64_t j = 0; j < g->count; j++)
            ik_mat_copy(ik_cols(s->relayed[child], g->target[j], 1), ik_cols(reply, j, 1));
    else
        visit(run, s, child, g, reply);
    return reply;
}

/* A node is open if its weights fail the target or a child is open. */
static void visit(ik_run *run, const survey *s, int64_t index, const group *g, ik_mat reply) {
    const ik_node *node = &s->matrix->tree->nodes[index];
    const int children = ik_is_leaf(node) ? 0 : 2;
    const ik_mark mark = ik_scratch_mark(run);
    group suspects = ik_target_group_new(run, g->count);
    group open = ik_target_group_new(run, g->count);
    const bool *failed = ik_weights_fail(run, &s->guide->field, index, g);
    for (int64_t j = 0; j < g->count && ik_ok(run); j++)
        if (failed[j] || ik_needs_closer_look(&s->guide->field, index, g->at[j]))
            ik_enlist(g, j, &suspects);
    source from[2] = {0};
    for (int side = 0; side < children; side++)
        from[side] = (source){ask(run, s, side ? node->right : node->left, &suspects), open.place};
    for (int64_t j = 0; j < suspects.count && ik_ok(run); j++)
        if (children == 0 || failed[suspects.place[j]] || *open_flag(from[0].reply, j) != 0 ||
            *open_flag(from[1].reply, j) != 0)
            ik_enlist(&suspects, j, &open);
    const ik_mat rows = ik_scratch_mat(run, s->matrix->skeletons[index].size, open.count);
    assemble(run, s, index, from, &open, rows);
    const ik_mat kept = eliminate(run, s, index, &open, rows);
    for (int64_t j = 0; j < open.count && ik_ok(run); j++)
        answer_open(kept, j, reply, suspects.place[open.place[j]]);
    ik_scratch_rewind(run, mark);
}

/* Kriges from the node's subtree alone, and settles the members for which that is enough. */
static void try_to_settle(ik_run *run, const survey *s, int64_t node, const group *g, ik_mat kept) {
    const double tolerance = s->guide->field.tolerance;
    const double share = ik_lesser(most_screened_share, share_per_tolerance * tolerance);
    const ik_mat last = ik_scratch_mat(run, kept.rows, g->count);
    const ik_mat misses = ik_scratch_mat(run, IK_GUIDE_DRAWS, g->count);
    if (!s->guide->closings[node] || g->count == 0 || !ik_ok(run))
        return;
    ik_mat_copy(kept, last);
    ik_solve_packed(run, IK_PLAIN, s->guide->closings[node], last);
    ik_gemm(run, IK_TRANSPOSED, IK_PLAIN, 1, ik_skeleton_rows(&s->guide->draws, node), last, 0,
            misses);
    for (int64_t j = 0; j < g->count && ik_ok(run); j++) {
        const int64_t target = g->target[j];
        ik_mat_add(1, ik_cols(s->local_means, target, 1), ik_cols(misses, j, 1));
        ik_mat_add(-1, ik_cols(s->full_means, target, 1), ik_cols(misses, j, 1));
        const double outside = squared_norm(misses, j) / IK_GUIDE_DRAWS;
        const double inside = s->explained[target] + squared_norm(last, j);
        const double variance = extra(s, g->at[j], IK_TARGET_PRIOR) - inside;
        if (outside <= share * ik_greater(variance, tolerance * s->matrix->exact.scale)) {
            s->explained[target] = inside + outside;
            s->settled[target] = 1;
        }
    }
}

static void climb(ik_run *run, const survey *s, int64_t index, const group *g, ik_mat reply);

/* The node's rows for the members that the child on their home side leaves unsettled, who are added
 * to `open`. Nothing outside that child is eliminated before it, so sums stay those of a subtree.
 */
static void climb_side(ik_run *run, const survey *s, int64_t index, int side, const group *g,
                       group *open, ik_mat rows) {
    const ik_node *node = &s->matrix->tree->nodes[index];
    const int64_t children[2] = {node->left, node->right};
    const ik_mark mark = ik_scratch_mark(run);
    group residents = ik_target_group_new(run, g->count);
    group left_over = ik_target_group_new(run, g->count);
    for (int64_t j = 0; j < g->count && ik_ok(run); j++)
        if (is_at_home(s, children[side], g->at[j]))
            ik_enlist(g, j, &residents);
    const ik_mat home = new_reply(run, s, children[side], residents.count);
    climb(run, s, children[side], &residents, home);
    for (int64_t j = 0; j < residents.count && ik_ok(run); j++)
        if (*open_flag(home, j) != 0)
            ik_enlist(&residents, j, &left_over);
    source from[2];
    from[side] = (source){home, left_over.place};
    from[!side] = (source){ask(run, s, children[!side], &left_over), NULL};
    assemble(run, s, index, from, &left_over, ik_cols(rows, open->count, left_over.count));
    for (int64_t j = 0; j < left_over.count && ik_ok(run); j++)
        ik_enlist(g, residents.place[left_over.place[j]], open);
    ik_scratch_rewind(run, mark);
}

/* For a group whose homes are in the subtree. The reply is open for those not yet settled. */
static void climb(ik_run *run, const survey *s, int64_t index, const group *g, ik_mat reply) {
    if (g->count == 0 || !ik_ok(run))
        return;
    const bool leaf = ik_is_leaf(&s->matrix->tree->nodes[index]);
    const ik_mark mark = ik_scratch_mark(run);
    group open = ik_target_group_new(run, g->count);
    const ik_mat rows = ik_scratch_mat(run, s->matrix->skeletons[index].size, g->count);
    if (leaf)
        covariances(run, s, index, g, rows);
    for (int64_t j = 0; leaf && j < g->count && ik_ok(run); j++)
        ik_enlist(g, j, &open);
    for (int side = 0; !leaf && side < 2; side++)
        climb_side(run, s, index, side, g, &open, rows);
    const ik_mat kept = eliminate(run, s, index, &open, ik_cols(rows, 0, open.count));
    try_to_settle(run, s, index, &open, kept);
    for (int64_t j = 0; j < open.count && ik_ok(run); j++)
        if (s->settled[open.target[j]] == 0)
            answer_open(kept, j, reply, open.place[j]);
    ik_scratch_rewind(run, mark);
}

/* Works out the relay's reply for those of a batch that climb, or else for the unsettled others. */
static void relay_batch(ik_run *run, const survey *s, int64_t batch, bool climbs) {
    const group all = ik_whole_batch(run, s->batches, batch);
    group g = ik_target_group_new(run, all.count);
    for (int64_t j = 0; j < all.count && ik_ok(run); j++)
        if (s->settled[all.target[j]] == 0 &&
            (s->relay != 0 || is_at_home(s, 0, all.at[j]) == climbs))
            ik_enlist(&all, j, &g);
    const ik_mat reply = new_reply(run, s, s->relay, g.count);
    if (g.count > 0 && ik_ok(run))
        (climbs ? climb : visit)(run, s, s->relay, &g, reply);
    for (int64_t j = 0; j < g.count && ik_ok(run); j++)
        if (*open_flag(reply, j) != 0)
            ik_mat_copy(ik_cols(reply, j, 1), ik_cols(s->relayed[s->relay], g.target[j], 1));
    ik_advance(run, climbs ? all.count : 0);
}

static void climb_batch(ik_run *run, int64_t batch, void *data) {
    relay_batch(run, data, batch, true);
}

static void visit_batch(ik_run *run, int64_t batch, void *data) {
    relay_batch(run, data, batch, false);
}

static void visit_relay(ik_run *run, int64_t node, void *data) {
    survey s = *(const survey *)data;
    s.relay = node;
    if (is_relay(s.matrix->tree, node))
        ik_parallel_for(run, s.batches->count, visit_batch, &s);
}

static ik_mat relayed_reply(int64_t node, void *data) {
    return ((const survey *)data)->relayed[node];
}

/* A target first climbs on its home rank. If that does not settle it, all ranks finish its sweep.
 */
double *ik_explained_variances(ik_run *run, const ik_guide *guide, const ik_target_batches *batches,
                               ik_mat sums) {
    const invaskit_matrix *matrix = guide->factors->matrix;
    const invaskit_tree *tree = matrix->tree;
    survey s = {guide,
                matrix,
                batches,
                ik_rows(sums, 0, IK_GUIDE_DRAWS),
                ik_scratch_zero_mat(run, IK_GUIDE_DRAWS, sums.cols),
                ik_scratch_zero(run, sums.cols, sizeof *s.explained),
                ik_scratch_zero(run, sums.cols, sizeof *s.settled),
                ik_scratch(run, tree->node_count, sizeof *s.relayed),
                0};
    for (int64_t i = 0; s.relayed && i < tree->node_count; i++)
        if (is_relay(tree, i))
            s.relayed[i] = ik_scratch_zero_mat(run, matrix->skeletons[i].rank + 1, sums.cols);
    ik_parallel_for(run, batches->count, climb_batch, &s);
    if (ik_ranks(run) > 1 && ik_allreduce(run, s.settled, sums.cols, IK_MAX_REAL) &&
        ik_sweep_up(run, tree, &(ik_sweep){visit_relay, relayed_reply, &s}))
        ik_allreduce(run, s.explained, sums.cols, IK_SUM_REAL);
    return s.explained;
}
