#include "skeleton/pool.h"

#include <math.h>

#include "base/random.h"

/* A node of this rank's tree or of the ghosts', with the range of its active points. Rows are
 * numbered through both lists, the ghosts last. */
typedef struct {
    const ik_active_tree *tree;
    int64_t node, first, count;
    bool can_open;
    double remoteness[2]; /* as it is, and over the cell's radius */
    int64_t draws;
} cell;

typedef struct {
    const ik_row_source *source;
    int64_t node;
    double *box, *centre; /* of the candidates */
    cell *cells;
    int64_t cell_count, capacity;
} survey;

static int64_t first_row(const survey *s, const ik_active_tree *tree) {
    return tree == &s->source->own ? 0 : s->source->own.list.count;
}

/* Boxes tell most in few dimensions and centres in many. A cell that can be opened is judged by the
 * nearest that its parts could be. */
static double remoteness_of(const survey *s, const cell *c) {
    const ik_outline *outline = c->tree->outline;
    const int64_t d = outline->d;
    const double gap = sqrt(ik_box_distance2(d, ik_node_box(outline, c->node), s->box, s->box + d));
    const double apart = sqrt(ik_distance2(d, ik_node_centre(outline, c->node), s->centre));
    return gap +
           ik_greater(0, apart - (c->can_open ? ik_node_radius(outline, c->node) / 2 : 0)) / 8;
}

static void add_cell(survey *s, const ik_active_tree *tree, int64_t index) {
    const ik_node *node = &tree->outline->nodes[index];
    const int64_t first = tree->before[node->first];
    cell c = {tree,
              index,
              first_row(s, tree) + first,
              tree->before[node->first + node->count] - first,
              !ik_is_leaf(node) && node->stage >= tree->stage,
              {0},
              0};
    if (c.count > 0) {
        c.remoteness[0] = remoteness_of(s, &c);
        c.remoteness[1] =
            c.remoteness[0] / ik_greater(ik_node_radius(tree->outline, index), 1e-200);
        s->cells[s->cell_count++] = c;
    }
}

/* The siblings of the node's ancestors, and the ghosts. */
static void find_cells(survey *s) {
    const ik_row_source *source = s->source;
    const ik_node *nodes = source->matrix->tree->nodes;
    for (int64_t i = s->node; source->own.outline && i > 0; i = nodes[i].parent) {
        const ik_node *parent = &nodes[nodes[i].parent];
        add_cell(s, &source->own, parent->left == i ? parent->right : parent->left);
    }
    if (source->ghosts.tree.outline)
        add_cell(s, &source->ghosts.tree, 0);
}

/* Opens the nearest cell while there is room. */
static void refine_cells(survey *s) {
    while (s->cell_count < s->capacity) {
        const int by = s->cell_count % 4 == 0;
        cell *nearest = NULL;
        for (cell *c = s->cells; c < s->cells + s->cell_count; c++)
            if (c->can_open && (!nearest || c->remoteness[by] < nearest->remoteness[by]))
                nearest = c;
        if (!nearest)
            return;
        const cell opened = *nearest;
        *nearest = s->cells[--s->cell_count];
        add_cell(s, opened.tree, opened.tree->outline->nodes[opened.node].left);
        add_cell(s, opened.tree, opened.tree->outline->nodes[opened.node].right);
    }
}

static bool start_survey(ik_run *run, ik_active_list candidates, int64_t whole, survey *s) {
    const invaskit_tree *tree = s->source->matrix->tree;
    const int64_t d = tree->frame.d;
    s->capacity = tree->stages + ik_min(6 * whole / candidates.count + 16, 512);
    s->cells = ik_scratch(run, s->capacity + 1, sizeof *s->cells);
    s->box = ik_scratch_zero(run, 3 * d, sizeof *s->box);
    if (!s->box)
        return false;
    s->centre = s->box + 2 * d;
    ik_box_empty(d, s->box);
    for (int64_t i = 0; i < candidates.count; i++) {
        const double *point = candidates.at[i].point;
        ik_box_include(d, point, point, s->box);
        ik_mat_add(1 / (double)candidates.count, ik_mat_of(point, d, 1),
                   ik_mat_of(s->centre, d, 1));
    }
    return true;
}

/* The first of the rising keys that is at least `key`. */
static int64_t lower_bound(const ik_keyed *items, int64_t count, double key) {
    int64_t low = 0;
    while (low < count) {
        const int64_t middle = low + (count - low) / 2;
        if (items[middle].key < key)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

/* The row of an active point outside the node, or -1. */
static int64_t row_at(const survey *s, int64_t position) {
    const ik_row_source *source = s->source;
    const invaskit_tree *tree = source->matrix->tree;
    const ik_node *node = &tree->nodes[s->node];
    const int64_t own = position - tree->offset;
    if (own >= node->first && own < node->first + node->count)
        return -1;
    if (own >= 0 && own < tree->n)
        return source->own.before[own + 1] > source->own.before[own] ? source->own.before[own] : -1;
    const int64_t count = source->ghosts.tree.list.count;
    const int64_t place = lower_bound(source->ghosts.by_position, count, (double)position);
    const bool found = place < count && source->ghosts.by_position[place].key == (double)position;
    return found ? source->own.list.count + source->ghosts.by_position[place].index : -1;
}

/* The distinct rows of the candidates' neighbours, nearest ranks first up to `most`, as rising
 * keys. */
static int64_t find_neighbors(const survey *s, ik_active_list candidates, int64_t most,
                              ik_keyed *rows) {
    const invaskit_tree *tree = s->source->matrix->tree;
    int64_t count = 0;
    for (int64_t j = 0; j < tree->neighbor_count; j++)
        for (int64_t i = 0; i < candidates.count && count < most; i++) {
            const int64_t own = candidates.at[i].position - tree->offset;
            const int64_t row = own >= 0 && own < tree->n
                                    ? row_at(s, tree->neighbors[own * tree->neighbor_count + j])
                                    : -1;
            if (row >= 0) {
                rows[count] = (ik_keyed){(double)row, count};
                count++;
            }
        }
    ik_sort(rows, count);
    int64_t distinct = 0;
    for (int64_t i = 0; i < count; i++)
        if (distinct == 0 || rows[i].key != rows[distinct - 1].key)
            rows[distinct++] = rows[i];
    return distinct;
}

static void add_row(const ik_row_source *source, int64_t row, double chance, ik_pool *pool) {
    const int64_t own = source->own.list.count;
    const ik_active_point *point =
        row < own ? &source->own.list.at[row] : &source->ghosts.tree.list.at[row - own];
    pool->at[pool->count] = point->point;
    pool->points[pool->count] = point;
    pool->chance[pool->count++] = chance;
}

/* The integral of min(1, (whole / c)^2) over the rows' ranks c in the cell, and at least two rows.
 */
static int64_t draws_from(int64_t count, int64_t nearer, int64_t whole) {
    const int64_t sure = ik_max(0, ik_min(count, whole - nearer));
    const double share =
        (double)whole / (double)(nearer + sure) * (double)whole / (double)(nearer + count);
    return ik_min(count, sure + 2 + (int64_t)(share * (double)(count - sure)));
}

static void draw_cell(const survey *s, const cell *c, uint64_t stream, const ik_keyed *neighbors,
                      int64_t neighbor_count, ik_pool *pool) {
    const int64_t draws = c->draws;
    int64_t next = lower_bound(neighbors, neighbor_count, (double)c->first);
    const double chance = (double)draws / (double)c->count;
    /* Evenly spaced from a random start. */
    const double spacing = (double)c->count / (double)draws;
    const double start = floor(ik_uniform(stream, c->first) * spacing);
    for (int64_t i = 0; i < draws; i++) {
        const int64_t row = c->first + ik_min((int64_t)(start + (double)i * spacing), c->count - 1);
        while (next < neighbor_count && neighbors[next].key < (double)row)
            next++;
        if (next == neighbor_count || neighbors[next].key != (double)row)
            add_row(s->source, row, chance, pool);
    }
}

/* Sets each cell's draws to the more that either judgement asks for, and returns their sum. */
static int64_t allot_draws(ik_run *run, const survey *s, int64_t whole, int64_t outside) {
    ik_keyed *ranking = ik_scratch(run, s->cell_count, sizeof *ranking);
    int64_t total = 0;
    for (int by = 0; ranking && by < 2; by++) {
        for (int64_t i = 0; i < s->cell_count; i++)
            ranking[i] = (ik_keyed){s->cells[i].remoteness[by], i};
        ik_sort(ranking, s->cell_count);
        for (int64_t i = 0, nearer = 0; i < s->cell_count; i++) {
            cell *c = &s->cells[ranking[i].index];
            c->draws = outside <= 2 * whole
                           ? c->count
                           : ik_max(c->draws, draws_from(c->count, nearer, by ? whole / 2 : whole));
            nearer += c->count;
            total += by * c->draws;
        }
    }
    return total;
}

bool ik_draw_pool(ik_run *run, const ik_row_source *source, int64_t node, ik_active_list candidates,
                  int64_t whole, uint64_t stream, ik_pool *pool) {
    survey s = {.source = source, .node = node};
    if (!ik_ok(run) || !start_survey(run, candidates, whole, &s))
        return false;
    find_cells(&s);
    int64_t outside = 0;
    for (int64_t i = 0; i < s.cell_count; i++)
        outside += s.cells[i].count;
    if (outside > 2 * whole)
        refine_cells(&s);
    const int64_t room = whole + allot_draws(run, &s, whole, outside);
    ik_keyed *neighbors = ik_scratch(run, whole, sizeof *neighbors);
    *pool = (ik_pool){ik_scratch(run, room, sizeof(double *)),
                      ik_scratch(run, room, sizeof(ik_active_point *)),
                      ik_scratch(run, room, sizeof(double)), 0, outside};
    if (!pool->chance)
        return false;
    const int64_t neighbor_count = find_neighbors(&s, candidates, whole, neighbors);
    for (int64_t i = 0; i < neighbor_count; i++)
        add_row(source, (int64_t)neighbors[i].key, 1, pool);
    for (int64_t i = 0; i < s.cell_count; i++)
        draw_cell(&s, &s.cells[i], stream, neighbors, neighbor_count, pool);
    return true;
}
