/* The pool is ranked by distance to the candidates. The layer just across the node's boundary holds
 * about as many rows as the skeleton has points, and each of them tells something new, so the
 * nearest rows are taken for sure. Past them the chance drops steeply, into a thin tail that falls
 * as rank^-3/2.
 * A row is also ranked by its distance over its isolation, since no other can stand in for a lone
 * one. */
#include "skeleton/sample.h"

#include <math.h>

#include "base/random.h"
#include "kernel/blocks.h"
#include "skeleton/pool.h"
#include "tree/search.h"

enum { MOST_LANDMARKS = 192, BINS = 1024, BIN_SHIFT = 48 };

static const double pool_per_row = 2.5;
static const double sure_share = 0.6;
static const double sure_lone_share = 0.5;
static const double tail_chance = 0.25;
static const double checks_per_row = 1;
/* A row's error recurs in the eliminated rows that it carries. Counting them all would cost a fifth
 * more for a rough kernel and gain it nothing, so they count from this load on. */
static const double free_load = 32;
/* Up to this N^2 (d + 32), every active row is checked and twice as many are fitted: about 8,000
 * points in few dimensions. */
static const double affordable_check = 2.5e9;
/* A candidate so isolated may meet just a few rows, which chance would miss; the whole pool is
 * checked. */
static const double lone_isolation = 6;
/* Its node's box is wide, and a dense crowd beside that would fill an ordinary pool before the rows
 * near the candidate. Only in few dimensions do boxes tell which rows those are. */
enum { LONE_POOL = 8192 };

/* A counting sort on the leading bits, 16 bins to an octave: the order within 2% hardly matters. */
static void order_roughly(int64_t count, const double *distances, int32_t *bins, int32_t *order) {
    int32_t starts[BINS + 1] = {0};
    int32_t top = 0;
    for (int64_t i = 0; i < count; i++) {
        bins[i] = (int32_t)(ik_bits_of(distances[i]) << 1 >> (BIN_SHIFT + 1));
        top = bins[i] > top ? bins[i] : top;
    }
    for (int64_t i = 0; i < count; i++) {
        bins[i] = (int32_t)ik_max(bins[i] - top + BINS - 1, 0);
        starts[bins[i] + 1]++;
    }
    for (int bin = 0; bin < BINS; bin++)
        starts[bin + 1] += starts[bin];
    for (int32_t i = 0; i < count; i++)
        order[starts[bins[i]]++] = i;
}

static double *squared_distances(ik_run *run, const ik_row_source *source,
                                 ik_active_list candidates, const ik_pool *pool) {
    const double *landmarks[MOST_LANDMARKS];
    const int64_t count = ik_min(candidates.count, MOST_LANDMARKS);
    double *distances = ik_scratch(run, pool->count, sizeof *distances);
    for (int64_t i = 0; i < count; i++)
        landmarks[i] = candidates.at[ik_part_start(candidates.count, count, i)].point;
    if (distances)
        ik_kernel_least(run, source->distance2, (ik_points){pool->at, pool->count},
                        (ik_points){landmarks, count}, distances);
    return distances;
}

/* Raises each row's chance to what its rank by `keys`, among all the active points, earns it. */
static void raise_chances(const ik_pool *pool, const double *keys, double sure, int32_t *order,
                          double *chances) {
    double rank = 0;
    order_roughly(pool->count, keys, order + pool->count, order);
    for (int64_t i = 0; i < pool->count; i++) {
        rank += 1 / pool->chance[order[i]];
        const double ratio = ik_lesser(1, sure / rank);
        const double chance =
            ik_greater(ratio * ratio * ratio * ratio, tail_chance * ratio * sqrt(ratio));
        chances[order[i]] = ik_greater(chances[order[i]], chance);
    }
}

static void add_row(const ik_pool *pool, int64_t row, double chance, ik_weighted_rows *rows) {
    rows->at[rows->count] = pool->at[row];
    const ik_active_point *point = pool->points[row];
    rows->weights[rows->count++] =
        sqrt(point->mass * ik_greater(1, point->load / free_load) / (pool->chance[row] * chance));
}

/* Systematic sampling: true for a share `chance` of the calls, evenly spaced. */
static bool comes_up(double *credit, double chance) {
    *credit += chance;
    const bool due = *credit >= 1;
    *credit -= due;
    return due;
}

static void thin_pool(ik_run *run, const ik_pool *pool, double *distances, int64_t wanted,
                      bool checks_all, uint64_t stream, ik_sample *sample) {
    int32_t *order = ik_scratch(run, 2 * pool->count, sizeof *order);
    double *chances = ik_scratch_zero(run, pool->count, sizeof *chances);
    if (!chances)
        return;
    raise_chances(pool, distances, sure_share * (double)wanted, order, chances);
    for (int64_t i = 0; i < pool->count; i++)
        distances[i] /= ik_greater(pool->points[i]->isolation * pool->points[i]->isolation, 1e-20);
    raise_chances(pool, distances, sure_lone_share * (double)wanted, order, chances);
    double credits[2] = {ik_uniform(stream, -1), ik_uniform(stream, -2)};
    for (int64_t i = 0; i < pool->count; i++) {
        const int64_t row = order[i];
        /* A row that stands for others must leave some like it to the check. */
        const double chance =
            ik_lesser(pool->chance[row] < 1 ? 0.7 : 1, chances[row] / pool->chance[row]);
        if (comes_up(&credits[0], chance)) {
            add_row(pool, row, chance, &sample->fit);
            continue;
        }
        const double check_chance =
            checks_all ? 1 : ik_lesser(1, checks_per_row * chance / (1 - chance));
        if (comes_up(&credits[1], check_chance))
            add_row(pool, row, check_chance, &sample->check);
    }
}

static ik_weighted_rows room_for(ik_run *run, int64_t count) {
    return (ik_weighted_rows){ik_scratch(run, count, sizeof(double *)),
                              ik_scratch(run, count, sizeof(double)), 0};
}

static bool has_lone_point(ik_active_list candidates) {
    for (int64_t i = 0; i < candidates.count; i++)
        if (candidates.at[i].isolation > lone_isolation)
            return true;
    return false;
}

bool ik_draw_sample(ik_run *run, const ik_row_source *source, int64_t node,
                    ik_active_list candidates, int64_t wanted, uint64_t stream, ik_sample *sample) {
    const invaskit_tree *tree = source->matrix->tree;
    /* Without neighbours nothing tells a lone point from the others. */
    const bool small = tree->neighbor_count == 0 || (double)tree->total_n * (double)tree->total_n *
                                                            (double)(tree->frame.d + 32) <=
                                                        affordable_check;
    wanted *= small ? 2 : 1;
    const bool lone = has_lone_point(candidates);
    const int64_t whole = ik_max((int64_t)(pool_per_row * (double)wanted),
                                 lone && ik_search_is_exact(tree) ? LONE_POOL : 0);
    ik_pool pool;
    if (!ik_draw_pool(run, source, node, candidates, small ? tree->total_n : whole, stream, &pool))
        return false;
    *sample = (ik_sample){room_for(run, pool.count), room_for(run, pool.count)};
    if (pool.outside > wanted)
        thin_pool(run, &pool, squared_distances(run, source, candidates, &pool), wanted,
                  small || lone, stream, sample);
    for (int64_t row = 0; pool.outside <= wanted && ik_ok(run) && row < pool.count; row++)
        add_row(&pool, row, 1, &sample->fit);
    return ik_ok(run);
}
