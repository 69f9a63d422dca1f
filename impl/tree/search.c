#include "tree/search.h"

#include <math.h>
#include <string.h>

#include "kernel/blocks.h"
#include "parallel/comm.h"
#include "parallel/team.h"

enum { BATCH = 128, APPROXIMATE_DETOURS = 2, ANY_DETOURS = INT32_MAX };

void ik_nearest_reset(ik_nearest nearest, int64_t count) {
    for (int64_t i = 0; i < count * nearest.k; i++)
        nearest.heaps[i] = (ik_keyed){INFINITY, -1};
}

static void replace_farthest(ik_keyed *heap, int64_t k, ik_keyed candidate) {
    int64_t hole = 0;
    for (int64_t child = 1; child < k; hole = child, child = 2 * child + 1) {
        child += child + 1 < k && heap[child + 1].key > heap[child].key;
        if (heap[child].key <= candidate.key)
            break;
        heap[hole] = heap[child];
    }
    heap[hole] = candidate;
}

void ik_nearest_offer(ik_keyed *heap, int64_t k, ik_keyed candidate) {
    if (!(candidate.key < heap[0].key))
        return;
    for (int64_t i = 0; i < k; i++)
        if (heap[i].index == candidate.index)
            return;
    replace_farthest(heap, k, candidate);
}

typedef struct {
    const invaskit_tree *tree;
    const ik_evaluator *distance2;
    int detours;
    ik_mat queries;
    const int64_t *selves;
    ik_nearest nearest;
} search;

/* Queries that travel down the tree together, so that a leaf meets them as one block. */
typedef struct {
    int count;
    int64_t query[BATCH];
} batch;

static void scan_leaf(ik_run *run, const search *s, const ik_node *leaf, const batch *b) {
    const double *at[BATCH];
    const ik_mark mark = ik_scratch_mark(run);
    const ik_mat distances = ik_scratch_mat(run, leaf->count, b->count);
    for (int j = 0; j < b->count; j++)
        at[j] = ik_at(s->queries, 0, b->query[j]);
    ik_kernel_block(run, s->distance2, ik_slice(s->tree->points, leaf->first, leaf->count),
                    (ik_points){at, b->count}, distances);
    const int64_t start = s->tree->offset + leaf->first;
    for (int j = 0; j < b->count && ik_ok(run); j++) {
        ik_keyed *heap = ik_heap_of(s->nearest, b->query[j]);
        const int64_t self = s->selves ? s->selves[b->query[j]] - start : -1;
        const double *column = ik_at(distances, 0, j);
        /* Points next to it in tree order tend to be near it, and so tighten the heap early. */
        const int64_t from = self >= 0 && self < leaf->count ? ik_max(self - s->nearest.k, 0) : 0;
        for (int64_t step = 0, i = from; step < leaf->count;
             step++, i = i + 1 < leaf->count ? i + 1 : 0)
            if (column[i] < heap[0].key && i != self)
                replace_farthest(heap, s->nearest.k, (ik_keyed){column[i], start + i});
    }
    ik_scratch_rewind(run, mark);
}

static bool may_improve(const search *s, int64_t query, int64_t node) {
    const ik_outline *outline = &s->tree->outline;
    const double *point = ik_at(s->queries, 0, query);
    return ik_box_distance2(outline->d, ik_node_box(outline, node), point, point) <
           ik_heap_of(s->nearest, query)->key;
}

static bool prefers_right(const search *s, int64_t query, const ik_node *node) {
    const ik_outline *outline = &s->tree->outline;
    const int64_t d = outline->d;
    const double *point = ik_at(s->queries, 0, query);
    const int64_t self = s->selves ? s->selves[query] - s->tree->offset - node->first : -1;
    if (self >= 0 && self < node->count)
        return self >= outline->nodes[node->left].count;
    const double left = ik_box_distance2(d, ik_node_box(outline, node->left), point, point);
    const double right = ik_box_distance2(d, ik_node_box(outline, node->right), point, point);
    if (left != right)
        return right < left;
    return ik_distance2(d, point, ik_node_centre(outline, node->right)) <
           ik_distance2(d, point, ik_node_centre(outline, node->left));
}

static void descend(ik_run *run, const search *s, int64_t index, const batch *b, int detours) {
    const ik_node *node = &s->tree->nodes[index];
    if (b->count == 0 || !ik_ok(run))
        return;
    if (ik_is_leaf(node)) {
        scan_leaf(run, s, node, b);
        return;
    }
    const int64_t children[2] = {node->left, node->right};
    batch sides[2];
    sides[0].count = sides[1].count = 0;
    for (int j = 0; j < b->count; j++) {
        batch *side = &sides[prefers_right(s, b->query[j], node)];
        side->query[side->count++] = b->query[j];
    }
    for (int side = 0; side < 2; side++)
        descend(run, s, children[side], &sides[side], detours);
    for (int side = 0; side < 2 && detours > 0; side++) {
        batch *rest = &sides[side];
        const int count = rest->count;
        rest->count = 0;
        for (int j = 0; j < count; j++)
            if (may_improve(s, rest->query[j], children[!side]))
                rest->query[rest->count++] = rest->query[j];
        descend(run, s, children[!side], rest, detours - 1);
    }
}

static void search_batch(ik_run *run, int64_t first, int64_t count, void *data) {
    const search *s = data;
    batch b = {.count = (int)count};
    for (int j = 0; j < b.count; j++)
        b.query[j] = first + j;
    ik_nearest_reset((ik_nearest){s->nearest.k, ik_heap_of(s->nearest, first)}, count);
    /* In many dimensions boxes rule out little, and a descent would split the batch into ones. */
    const bool exhaustive = s->detours == ANY_DETOURS && !ik_search_is_exact(s->tree);
    for (int64_t i = 0; exhaustive && i < s->tree->outline.node_count && ik_ok(run); i++)
        if (ik_is_leaf(&s->tree->nodes[i]))
            scan_leaf(run, s, &s->tree->nodes[i], &b);
    if (!exhaustive)
        descend(run, s, 0, &b, s->detours);
    ik_advance(run, count);
}

static void answer(ik_run *run, ik_mat queries, ik_mat answers, void *data) {
    search s = *(const search *)data;
    s.queries = queries;
    s.selves = NULL;
    s.nearest.heaps = ik_scratch(run, queries.cols * s.nearest.k, sizeof(ik_keyed));
    if (ik_parallel_ranges(run, queries.cols, BATCH, search_batch, &s))
        memcpy(answers.data, s.nearest.heaps, (size_t)ik_mat_size(answers) * sizeof(double));
}

static bool concerns(int64_t query, int rank, void *data) {
    const search *s = data;
    const double *point = ik_at(s->queries, 0, query);
    return ik_box_distance2(s->queries.rows, ik_rank_box(s->tree, rank), point, point) <
           ik_heap_of(s->nearest, query)->key;
}

static void collect(int64_t query, const double *found, void *data) {
    const search *s = data;
    for (int64_t i = 0; i < s->nearest.k; i++) {
        ik_keyed candidate;
        memcpy(&candidate, found + 2 * i, sizeof candidate);
        ik_nearest_offer(ik_heap_of(s->nearest, query), s->nearest.k, candidate);
    }
}

bool ik_tree_search(ik_run *run, const invaskit_tree *tree, ik_mat queries, const int64_t *selves,
                    bool exact, ik_nearest nearest) {
    if (nearest.k == 0)
        return ik_ok(run);
    ik_evaluator distance2;
    search s = {tree,    &distance2, exact ? ANY_DETOURS : APPROXIMATE_DETOURS,
                queries, selves,     nearest};
    const ik_survey survey = {answer, concerns, collect, 2 * nearest.k, &s};
    ik_evaluator_distance2(run, tree->frame.d, &distance2);
    ik_parallel_ranges(run, queries.cols, queries.cols > (int64_t)4 * BATCH ? BATCH : BATCH / 2,
                       search_batch, &s);
    ik_ask_other_ranks(run, queries, &survey);
    ik_evaluator_clear(&distance2);
    return ik_ok(run);
}
