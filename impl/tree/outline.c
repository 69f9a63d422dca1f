#include "tree/outline.h"

#include <string.h>

#include "base/random.h"
#include "parallel/team.h"

/* Cuts along gaps may be lopsided, so they stop at this depth. */
enum { DEEPEST_GAP = 128, KEY_GRAIN = 16384 };

typedef struct {
    int64_t d;
    ik_points points;
    ik_partition_rule rule;
    ik_keyed *items;
    /* A node is known by the position of its cut. below[cut] holds its children's; 0 is a leaf. */
    int64_t (*below)[2];
    atomic_int_least64_t node_count;
} builder;

typedef struct {
    builder *shared;
    int64_t first, count;
    int depth;
    int64_t *cut;
    const double *direction;
} piece;

static void project(ik_run *run, int64_t first, int64_t count, void *data) {
    const piece *part = data;
    const builder *b = part->shared;
    ik_keyed *items = b->items + part->first + first;
    (void)run;
    for (int64_t i = 0; i < count; i++)
        items[i].key = ik_dot(b->d, part->direction, b->points.at[items[i].index]);
}

/* Rearranges the piece into its two sides, and returns the size of the first. */
static int64_t cut_piece(ik_run *run, piece *part) {
    const builder *b = part->shared;
    ik_keyed *items = b->items + part->first;
    const uint64_t stream = ik_random(ik_random(b->rule.stream, part->first), part->count);
    const int64_t draws = ik_min(part->count, IK_CUT_SAMPLE);
    const double *sample[IK_CUT_SAMPLE];
    double *direction = ik_scratch(run, b->d, sizeof *direction);
    if (!direction)
        return 0;
    for (int64_t i = 0; i < draws; i++)
        sample[i] = b->points.at[items[ik_stratified(stream, i, draws, part->count)].index];
    const bool too_deep = b->rule.rule == IK_CUT_GAPS && part->depth >= DEEPEST_GAP;
    const double gap = ik_choose_cut(run, too_deep ? IK_CUT_WIDEST : b->rule.rule, stream, b->d,
                                     (ik_points){sample, draws}, direction);
    part->direction = direction;
    if (!ik_parallel_ranges(run, part->count, KEY_GRAIN, project, part))
        return 0;
    int64_t left = 0;
    for (int64_t i = 0; !isnan(gap) && i < part->count; i++)
        left += items[i].key < gap;
    if (isnan(gap) && b->rule.rule == IK_CUT_GAPS && !too_deep)
        left = ik_thinnest_cut(items, part->count);
    left = left > 0 && left < part->count ? left : part->count / 2;
    ik_select(items, part->count, left);
    return left;
}

static void split(ik_run *run, int64_t index, void *data) {
    piece *part = (piece *)data + index;
    builder *b = part->shared;
    atomic_fetch_add(&b->node_count, 1);
    *part->cut = 0;
    if (part->count <= b->rule.leaf_size)
        return;
    const ik_mark mark = ik_scratch_mark(run);
    const int64_t left = cut_piece(run, part);
    const int64_t cut = *part->cut = part->first + left;
    ik_scratch_rewind(run, mark);
    piece halves[2] = {{b, part->first, left, part->depth + 1, &b->below[cut][0], NULL},
                       {b, cut, part->count - left, part->depth + 1, &b->below[cut][1], NULL}};
    ik_parallel_for(run, 2, split, halves);
}

static int64_t add_node(const builder *b, ik_outline *outline, ik_node node, int64_t cut) {
    const int64_t index = outline->node_count++;
    if (cut > 0) {
        ik_node left = {node.first, cut - node.first, IK_NO_NODE, IK_NO_NODE, index, 0, IK_NO_RANK};
        ik_node right = left;
        right.first = cut;
        right.count = node.count - left.count;
        node.left = add_node(b, outline, left, b->below[cut][0]);
        node.right = add_node(b, outline, right, b->below[cut][1]);
        node.stage =
            1 + (int)ik_max(outline->nodes[node.left].stage, outline->nodes[node.right].stage);
    }
    outline->nodes[index] = node;
    return index;
}

bool ik_outline_create(ik_run *run, int64_t d, ik_points points, ik_partition_rule rule,
                       int64_t spare_nodes, int64_t *order, ik_outline *outline) {
    const int64_t n = points.count;
    builder b = {
        d, points, rule, ik_alloc(run, n, sizeof *b.items), ik_alloc(run, n, sizeof *b.below), 0};
    int64_t root_cut = 0;
    piece whole = {&b, 0, n, 0, &root_cut, NULL};
    for (int64_t i = 0; b.items && i < n; i++)
        b.items[i].index = i;
    ik_parallel_for(run, 1, split, &whole);
    *outline =
        (ik_outline){.d = d, .nodes = ik_alloc(run, b.node_count + spare_nodes, sizeof(ik_node))};
    if (outline->nodes && b.items) {
        add_node(&b, outline, (ik_node){0, n, IK_NO_NODE, IK_NO_NODE, IK_NO_NODE, 0, IK_NO_RANK},
                 root_cut);
        for (int64_t i = 0; i < n; i++)
            order[i] = b.items[i].index;
    }
    ik_free(b.items);
    ik_free(b.below);
    return ik_ok(run);
}

typedef struct {
    ik_outline *outline;
    ik_points points;
} measurement;

static void measure_leaves(ik_run *run, int64_t first, int64_t count, void *data) {
    const measurement *m = data;
    const int64_t d = m->outline->d;
    (void)run;
    for (int64_t index = first; index < first + count; index++) {
        const ik_node *node = &m->outline->nodes[index];
        if (!ik_is_leaf(node))
            continue;
        const ik_points own = ik_slice(m->points, node->first, node->count);
        double *centre =
            memset(ik_node_centre(m->outline, index), 0, (size_t)(d + 1) * sizeof *centre);
        ik_box_of_points(d, own, ik_node_box(m->outline, index));
        for (int64_t i = 0; i < own.count; i++)
            ik_mat_add(1 / (double)own.count, ik_mat_of(own.at[i], d, 1), ik_mat_of(centre, d, 1));
        for (int64_t i = 0; i < own.count; i++)
            centre[d] = ik_greater(centre[d], ik_distance2(d, centre, own.at[i]));
        centre[d] = sqrt(centre[d]);
    }
}

static void measure_parent(const ik_outline *outline, int64_t index) {
    const int64_t d = outline->d;
    const ik_node *node = &outline->nodes[index];
    const int64_t children[2] = {node->left, node->right};
    double *centre = memset(ik_node_centre(outline, index), 0, (size_t)(d + 1) * sizeof *centre);
    ik_box_empty(d, ik_node_box(outline, index));
    for (int i = 0; i < 2; i++) {
        const double *box = ik_node_box(outline, children[i]);
        ik_box_include(d, box, box + d, ik_node_box(outline, index));
        ik_mat_add((double)outline->nodes[children[i]].count / (double)node->count,
                   ik_mat_of(ik_node_centre(outline, children[i]), d, 1), ik_mat_of(centre, d, 1));
    }
    for (int i = 0; i < 2; i++)
        centre[d] = ik_greater(
            centre[d], ik_node_radius(outline, children[i]) +
                           sqrt(ik_distance2(d, centre, ik_node_centre(outline, children[i]))));
}

bool ik_outline_measure(ik_run *run, ik_points points, ik_outline *outline) {
    measurement m = {outline, points};
    outline->bounds = ik_alloc(run, outline->node_count * (3 * outline->d + 1), sizeof(double));
    if (!ik_parallel_ranges(run, outline->node_count, 64, measure_leaves, &m))
        return false;
    for (int64_t index = outline->node_count - 1; index >= 0; index--)
        if (!ik_is_leaf(&outline->nodes[index]))
            measure_parent(outline, index);
    return true;
}

bool ik_outline_sketch(ik_run *run, int64_t d, ik_points points, ik_partition_rule rule,
                       int64_t **order, ik_points *ordered, ik_outline *outline) {
    const double **at = ik_scratch(run, points.count, sizeof *at);
    *order = ik_scratch(run, points.count, sizeof **order);
    *ordered = (ik_points){at, points.count};
    *outline = (ik_outline){0};
    if (!*order || !ik_outline_create(run, d, points, rule, 0, *order, outline))
        return false;
    for (int64_t i = 0; i < points.count; i++)
        at[i] = points.at[(*order)[i]];
    return ik_outline_measure(run, *ordered, outline);
}

void ik_outline_clear(ik_outline *outline) {
    ik_free(outline->nodes);
    ik_free(outline->bounds);
    *outline = (ik_outline){0};
}

int64_t *ik_outline_leaves(ik_run *run, const ik_outline *outline, int64_t *count) {
    int64_t *leaves = ik_scratch(run, outline->node_count / 2 + 1, sizeof *leaves);
    *count = 0;
    for (int64_t index = 0; leaves && index < outline->node_count; index++)
        if (ik_is_leaf(&outline->nodes[index]))
            leaves[(*count)++] = index;
    return leaves;
}
