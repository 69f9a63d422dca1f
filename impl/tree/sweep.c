#include "tree/sweep.h"

#include "parallel/comm.h"
#include "parallel/team.h"

enum { LEAST_SHARED = 384, SUBTREES_PER_DOMAIN = 8 };

typedef struct {
    const invaskit_tree *tree;
    const ik_sweep *sweep;
    bool upward;
    int64_t floor; /* subtrees with at most so many points are left out; -1 for none */
    const int64_t *nodes;
} walk;

static bool on_floor(const ik_node *node, int64_t floor) {
    return floor >= 0 && (node->count <= floor || ik_is_leaf(node));
}

static void visit(ik_run *run, const ik_sweep *sweep, int64_t index) {
    const ik_mark mark = ik_scratch_mark(run);
    ik_poll(run);
    if (ik_ok(run))
        sweep->visit(run, index, sweep->data);
    ik_scratch_rewind(run, mark);
}

static void walk_subtree(ik_run *run, int64_t item, void *data) {
    const walk *w = data;
    const int64_t index = w->nodes[item];
    const ik_node *node = &w->tree->nodes[index];
    if (on_floor(node, w->floor))
        return;
    if (!w->upward)
        visit(run, w->sweep, index);
    if (!ik_is_leaf(node)) {
        const int64_t children[2] = {node->left, node->right};
        walk below = {w->tree, w->sweep, w->upward, w->floor, children};
        if (node->count >= LEAST_SHARED)
            ik_parallel_for(run, 2, walk_subtree, &below);
        for (int child = 0; node->count < LEAST_SHARED && child < 2; child++)
            walk_subtree(run, child, &below);
    }
    if (w->upward)
        visit(run, w->sweep, index);
}

/* With several NUMA nodes, the subtrees under a floor are dealt out to them. */
static void walk_local(ik_run *run, const invaskit_tree *tree, const ik_sweep *sweep, bool upward) {
    const int64_t root = 0;
    const int64_t domains = ik_domain_count(run);
    const int64_t floor = domains > 1 ? ik_ceil_div(tree->n, domains * SUBTREES_PER_DOMAIN) : -1;
    int64_t *subtrees =
        ik_scratch(run, domains > 1 ? tree->outline.node_count : 0, sizeof *subtrees);
    int64_t count = 0;
    for (int64_t i = 0; subtrees && domains > 1 && i < tree->outline.node_count; i++)
        if (on_floor(&tree->nodes[i], floor) &&
            (i == 0 || !on_floor(&tree->nodes[tree->nodes[i].parent], floor)))
            subtrees[count++] = i;
    walk upper = {tree, sweep, upward, floor, &root};
    walk lower = {tree, sweep, upward, -1, subtrees};
    if (!upward)
        walk_subtree(run, 0, &upper);
    ik_parallel_placed(run, count, walk_subtree, &lower);
    if (upward)
        walk_subtree(run, 0, &upper);
}

/* Room for the largest message, so that nothing can fail between agreement and transfer. */
static double *message_buffer(ik_run *run, const invaskit_tree *tree, const ik_sweep *sweep) {
    int64_t largest = 0;
    if (!sweep->message || !ik_ok(run))
        return NULL;
    if (tree->parent_rank != IK_NO_RANK)
        largest = ik_mat_size(sweep->message(tree->root, sweep->data));
    for (int64_t i = tree->outline.node_count; i < tree->node_count; i++)
        if (ik_is_stub(&tree->nodes[i]))
            largest = ik_max(largest, ik_mat_size(sweep->message(i, sweep->data)));
    return ik_scratch(run, largest, sizeof(double));
}

static void pass(ik_run *run, const ik_sweep *sweep, double *buffer, int64_t node, int rank,
                 bool sends) {
    if (!sweep->message || rank == IK_NO_RANK)
        return;
    const ik_mat message = sweep->message(node, sweep->data);
    const ik_mat packed = ik_mat_of(buffer, message.rows, message.cols);
    const int64_t bytes = ik_mat_size(message) * (int64_t)sizeof(double);
    if (sends) {
        ik_mat_copy(message, packed);
        ik_transfer(run, rank, buffer, bytes, IK_NO_RANK, NULL, 0);
    } else {
        ik_transfer(run, IK_NO_RANK, NULL, 0, rank, buffer, bytes);
        ik_mat_copy(packed, message);
    }
}

bool ik_sweep_up(ik_run *run, const invaskit_tree *tree, const ik_sweep *sweep) {
    const ik_mark mark = ik_scratch_mark(run);
    double *buffer = message_buffer(run, tree, sweep);
    if (ik_agree(run)) {
        walk_local(run, tree, sweep, true);
        for (int64_t i = tree->outline.node_count; i < tree->node_count; i++)
            if (ik_is_stub(&tree->nodes[i]))
                pass(run, sweep, buffer, i, tree->nodes[i].remote_rank, false);
            else
                visit(run, sweep, i);
        pass(run, sweep, buffer, tree->root, tree->parent_rank, true);
    }
    ik_scratch_rewind(run, mark);
    return ik_agree(run);
}

bool ik_sweep_down(ik_run *run, const invaskit_tree *tree, const ik_sweep *sweep) {
    const ik_mark mark = ik_scratch_mark(run);
    double *buffer = message_buffer(run, tree, sweep);
    if (ik_agree(run)) {
        pass(run, sweep, buffer, tree->root, tree->parent_rank, false);
        for (int64_t i = tree->node_count - 1; i >= tree->outline.node_count; i--)
            if (ik_is_stub(&tree->nodes[i]))
                pass(run, sweep, buffer, i, tree->nodes[i].remote_rank, true);
            else
                visit(run, sweep, i);
        walk_local(run, tree, sweep, false);
    }
    ik_scratch_rewind(run, mark);
    return ik_agree(run);
}
