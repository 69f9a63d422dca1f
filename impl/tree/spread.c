#include "tree/spread.h"

#include <string.h>

#include "base/random.h"
#include "base/sort.h"
#include "parallel/comm.h"

enum { DIGIT_BITS = 4, DIGITS = 1 << DIGIT_BITS };

static const uint64_t sign_bit = (uint64_t)1 << 63;

int ik_group_height(ik_group group) {
    int height = 0;
    for (; group.end - group.first > 1; height++)
        group = ik_group_half(group, group.end - 1);
    return height;
}

bool ik_cloud_borrow(ik_run *run, int64_t d, ik_points points, int64_t first_id, ik_cloud *cloud) {
    *cloud = (ik_cloud){d, points.count, ik_alloc(run, points.count, sizeof *cloud->at),
                        ik_alloc(run, points.count, sizeof *cloud->ids), NULL};
    for (int64_t i = 0; cloud->ids && i < points.count; i++) {
        cloud->at[i] = points.at[i];
        cloud->ids[i] = first_id + i;
    }
    return ik_ok(run);
}

void ik_cloud_clear(ik_cloud *cloud) {
    ik_free(cloud->at);
    ik_free(cloud->ids);
    ik_free(cloud->storage);
    *cloud = (ik_cloud){.d = cloud->d};
}

/* One level of cuts. A rank that is already alone goes along, with all its points on the right. */
typedef struct {
    ik_cloud *cloud;
    ik_group group;
    int64_t total;
    uint64_t stream;
    int slot; /* the group's middle, or 0 for a rank alone */
} level;

static int64_t start_of(const ik_run *run, const level *l, int rank) {
    return ik_part_start(l->total, ik_ranks(run), rank);
}

/* Sends the records, each a point and its number, and makes a cloud of those that arrive. */
static bool send_records(ik_run *run, int64_t d, const double *records, const int64_t *starts,
                         ik_cloud *arrived) {
    const size_t size = (size_t)(d + 1) * sizeof(double);
    int64_t *arrivals = ik_scratch(run, ik_ranks(run) + 1, sizeof *arrivals);
    if (!ik_exchange_starts(run, starts, arrivals))
        return false;
    const int64_t count = arrivals[ik_ranks(run)];
    *arrived = (ik_cloud){d, count, ik_alloc(run, count, sizeof(double *)),
                          ik_alloc(run, count, sizeof(int64_t)), ik_alloc(run, count, size)};
    if (!ik_exchange(run, size, records, starts, arrived->storage, arrivals))
        return false;
    for (int64_t i = 0; i < count; i++) {
        arrived->at[i] = arrived->storage + i * (d + 1);
        memcpy(&arrived->ids[i], arrived->at[i] + d, sizeof(int64_t));
    }
    return true;
}

static void write_record(const ik_cloud *cloud, int64_t i, double *records, int64_t place) {
    double *record = records + place * (cloud->d + 1);
    memcpy(record, cloud->at[i], (size_t)cloud->d * sizeof *record);
    memcpy(record + cloud->d, &cloud->ids[i], sizeof(int64_t));
}

/* The group's first rank chooses the direction from everyone's samples. */
static bool choose_direction(ik_run *run, const level *l, ik_cut_rule rule, ik_mat planes) {
    const ik_cloud *cloud = l->cloud;
    const int64_t shared = start_of(run, l, l->group.end) - start_of(run, l, l->group.first);
    const int64_t draws =
        ik_min(cloud->count, ik_ceil_div(IK_CUT_SAMPLE * cloud->count, ik_max(shared, 1)));
    double *records = ik_scratch(run, draws * (cloud->d + 1), sizeof *records);
    int64_t *starts = ik_scratch(run, ik_ranks(run) + 1, sizeof *starts);
    if (!starts)
        return false;
    for (int64_t i = 0; i < draws; i++)
        write_record(cloud, ik_stratified(l->stream, i, draws, cloud->count), records, i);
    for (int rank = 0; rank <= ik_ranks(run); rank++)
        starts[rank] = rank > l->group.first ? draws : 0;
    ik_cloud sample = {0};
    if (send_records(run, cloud->d, records, starts, &sample) && l->slot > 0 &&
        ik_rank(run) == l->group.first)
        ik_choose_cut(run, rule, l->stream, cloud->d, (ik_points){sample.at, sample.count},
                      ik_at(planes, 0, l->slot));
    ik_cloud_clear(&sample);
    return ik_allreduce(run, planes.data, ik_mat_size(planes), IK_SUM_REAL);
}

/* Integers in the order of the doubles, and back. */
static uint64_t to_ordered(double value) {
    const uint64_t bits = ik_bits_of(value);
    return bits & sign_bit ? ~bits : bits | sign_bit;
}

static double from_ordered(uint64_t bits) {
    double value = 0;
    bits = bits & sign_bit ? bits ^ sign_bit : ~bits;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* The group's key that has *wanted others before it, a digit at a time. Leaves in *wanted how many
 * of those tie with it. */
static uint64_t select_key(ik_run *run, const level *l, const uint64_t *keys, int64_t *wanted) {
    const int64_t size = (int64_t)ik_ranks(run) * DIGITS;
    int64_t *counts = ik_scratch(run, size, sizeof *counts);
    uint64_t found = 0;
    for (int shift = 64 - DIGIT_BITS; shift >= 0 && counts; shift -= DIGIT_BITS) {
        int64_t *own =
            (int64_t *)memset(counts, 0, (size_t)size * sizeof *counts) + (int64_t)l->slot * DIGITS;
        for (int64_t i = 0; i < l->cloud->count; i++)
            own[keys[i] >> shift & (DIGITS - 1)] += (keys[i] ^ found) >> shift < DIGITS;
        if (!ik_allreduce(run, counts, size, IK_SUM_INT))
            break;
        uint64_t digit = 0;
        for (; digit < DIGITS - 1 && own[digit] <= *wanted; digit++)
            *wanted -= own[digit];
        found |= digit << shift;
    }
    return found;
}

typedef struct {
    int64_t count, below, tied;
} tally;

/* How many of this rank's points go left, and the global positions at which each side starts. */
static int64_t place_sides(ik_run *run, const level *l, tally own, int64_t ties_left,
                           int64_t firsts[2]) {
    const tally *all = ik_allgather(run, &own, sizeof own);
    firsts[0] = start_of(run, l, l->group.first);
    firsts[1] = start_of(run, l, ik_group_middle(l->group));
    for (int rank = l->group.first; all && rank < ik_rank(run); rank++) {
        const int64_t taken = ik_min(all[rank].tied, ties_left);
        ties_left -= taken;
        firsts[0] += all[rank].below + taken;
        firsts[1] += all[rank].count - all[rank].below - taken;
    }
    return own.below + ik_min(own.tied, ties_left);
}

static bool migrate(ik_run *run, const level *l, const uint64_t *keys, uint64_t cut,
                    int64_t ties_left) {
    ik_cloud *cloud = l->cloud;
    tally own = {cloud->count, 0, 0};
    for (int64_t i = 0; i < cloud->count; i++) {
        own.below += keys[i] < cut;
        own.tied += keys[i] == cut;
    }
    int64_t firsts[2];
    const int64_t left = place_sides(run, l, own, ties_left, firsts);
    int64_t *starts = ik_scratch(run, ik_ranks(run) + 1, sizeof *starts);
    double *records = ik_alloc(run, cloud->count * (cloud->d + 1), sizeof *records);
    if (!records)
        return false;
    int64_t next[2] = {0, left};
    for (int64_t i = 0, ties = left - own.below; i < cloud->count; i++)
        write_record(cloud, i, records, next[!(keys[i] < cut || (keys[i] == cut && ties-- > 0))]++);
    for (int rank = 0; rank <= ik_ranks(run); rank++)
        starts[rank] = ik_max(0, ik_min(left, start_of(run, l, rank) - firsts[0])) +
                       ik_max(0, ik_min(own.count - left, start_of(run, l, rank) - firsts[1]));
    ik_cloud_clear(cloud);
    send_records(run, cloud->d, records, starts, cloud);
    ik_free(records);
    return ik_ok(run);
}

static bool cut_level(ik_run *run, const level *l, ik_cut_rule rule, ik_mat planes) {
    const int64_t d = l->cloud->d;
    const ik_mat chosen = ik_scratch_zero_mat(run, planes.rows, planes.cols);
    const ik_mat positions = ik_scratch_zero_mat(run, 1, planes.cols);
    uint64_t *keys = ik_scratch(run, l->cloud->count, sizeof *keys);
    if (!keys || !choose_direction(run, l, rule, chosen))
        return false;
    for (int64_t i = 0; i < l->cloud->count; i++)
        keys[i] = to_ordered(ik_dot(d, ik_at(chosen, 0, l->slot), l->cloud->at[i]) + 0.0);
    int64_t wanted = start_of(run, l, ik_group_middle(l->group)) - start_of(run, l, l->group.first);
    const uint64_t cut = select_key(run, l, keys, &wanted);
    if (l->slot > 0 && ik_rank(run) == l->group.first && isfinite(from_ordered(cut)))
        positions.data[l->slot] = from_ordered(cut);
    if (!ik_allreduce(run, positions.data, positions.cols, IK_SUM_REAL))
        return false;
    ik_mat_add(1, chosen, planes);
    ik_mat_add(1, positions, ik_rows(planes, d, 1));
    return migrate(run, l, keys, cut, wanted);
}

bool ik_spread(ik_run *run, ik_cut_rule rule, uint64_t stream, int64_t total, ik_cloud *cloud,
               ik_mat planes) {
    ik_group group = {0, ik_ranks(run)};
    if (ik_ok(run))
        ik_mat_zero(planes);
    for (int height = ik_group_height(group); height > 0 && ik_ok(run); height--) {
        const ik_mark mark = ik_scratch_mark(run);
        const level l = {cloud, group, total, ik_random(ik_random(stream, height), ik_rank(run)),
                         group.end - group.first > 1 ? ik_group_middle(group) : 0};
        cut_level(run, &l, rule, planes);
        group = ik_group_half(group, ik_rank(run));
        ik_scratch_rewind(run, mark);
        ik_poll(run);
    }
    return ik_ok(run);
}
