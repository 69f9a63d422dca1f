/* The pool is ranked by distance to the candidates. The layer just across the node's boundary holds
 * about as many rows as the skeleton has points, and each of them tells something new, so the
 * nearest rows are taken for sure. Past them the chance drops steeply, into a thin tail that falls
 * as rank^-3/2. */
#include "skeleton/sample.h"

#include <math.h>
#include <string.h>

#include "base/random.h"
#include "kernel/blocks.h"
#include "skeleton/pool.h"

enum { MOST_LANDMARKS = 192, BINS = 1024, BIN_SHIFT = 48 };

static const double pool_per_row = 2.5;
static const double sure_share = 0.6;
static const double tail_chance = 0.25;
static const double checks_per_row = 0.4;

/* A counting sort on the leading bits, 16 bins to an octave: the order within 2% hardly matters. */
static void order_roughly(int64_t count, const double *distances, int32_t *bins, int32_t *order) {
    int32_t starts[BINS + 1] = {0};
    int32_t top = 0;
    for (int64_t i = 0; i < count; i++) {
        uint64_t bits = 0;
        memcpy(&bits, &distances[i], sizeof bits);
        bins[i] = (int32_t)(bits << 1 >> (BIN_SHIFT + 1));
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

static int32_t *rank_by_distance(ik_run *run, const ik_row_source *source,
                                 ik_active_list candidates, const ik_pool *pool) {
    const double *landmarks[MOST_LANDMARKS];
    const int64_t count = ik_min(candidates.count, MOST_LANDMARKS);
    double *distances = ik_scratch(run, pool->count, sizeof *distances);
    int32_t *ranking = ik_scratch(run, 2 * pool->count, sizeof *ranking);
    if (!ranking)
        return NULL;
    for (int64_t i = 0; i < count; i++)
        landmarks[i] = candidates.at[ik_part_start(candidates.count, count, i)].point;
    ik_kernel_least(run, source->distance2, (ik_points){pool->at, pool->count},
                    (ik_points){landmarks, count}, distances);
    order_roughly(pool->count, distances, ranking + pool->count, ranking);
    return ranking;
}

static void add_row(const ik_pool *pool, int64_t row, double chance, ik_weighted_rows *rows) {
    rows->at[rows->count] = pool->at[row];
    rows->weights[rows->count++] = sqrt(pool->mass[row] / (pool->chance[row] * chance));
}

/* Systematic sampling: true for a share `chance` of the calls, evenly spaced. */
static bool comes_up(double *credit, double chance) {
    *credit += chance;
    const bool due = *credit >= 1;
    *credit -= due;
    return due;
}

static void thin_pool(const ik_pool *pool, const int32_t *ranking, int64_t wanted, uint64_t stream,
                      ik_sample *sample) {
    const double sure = sure_share * (double)wanted;
    double credits[2] = {ik_uniform(stream, -1), ik_uniform(stream, -2)};
    double rank = 0; /* among all the active points, estimated */
    for (int64_t i = 0; i < pool->count; i++) {
        const int64_t row = ranking[i];
        rank += 1 / pool->chance[row];
        const double ratio = ik_lesser(1, sure / rank);
        /* A row that stands for others must leave some like it to the check. */
        const double chance =
            ik_lesser(pool->chance[row] < 1 ? 0.7 : 1,
                      ik_greater(ratio * ratio * ratio * ratio, tail_chance * ratio * sqrt(ratio)) /
                          pool->chance[row]);
        if (comes_up(&credits[0], chance)) {
            add_row(pool, row, chance, &sample->fit);
            continue;
        }
        const double check_chance = ik_lesser(1, checks_per_row * chance / (1 - chance));
        if (comes_up(&credits[1], check_chance))
            add_row(pool, row, check_chance, &sample->check);
    }
}

static ik_weighted_rows room_for(ik_run *run, int64_t count) {
    return (ik_weighted_rows){ik_scratch(run, count, sizeof(double *)),
                              ik_scratch(run, count, sizeof(double)), 0};
}

bool ik_draw_sample(ik_run *run, const ik_row_source *source, int64_t node,
                    ik_active_list candidates, int64_t wanted, uint64_t stream, ik_sample *sample) {
    ik_pool pool;
    if (!ik_draw_pool(run, source, node, candidates, (int64_t)(pool_per_row * (double)wanted),
                      stream, &pool))
        return false;
    *sample =
        (ik_sample){room_for(run, pool.count), room_for(run, pool.count), pool.outside <= wanted};
    if (!ik_ok(run))
        return false;
    for (int64_t row = 0; sample->complete && row < pool.count; row++)
        add_row(&pool, row, 1, &sample->fit);
    const int32_t *ranking =
        sample->complete ? NULL : rank_by_distance(run, source, candidates, &pool);
    if (ranking)
        thin_pool(&pool, ranking, wanted, stream, sample);
    return ik_ok(run);
}
