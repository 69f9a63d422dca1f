/* Each rank sends another its active points with a probability that is 1 near that rank's part of
 * space and then falls with the number of points, on all ranks, that lie nearer. */
#include <math.h>

#include "base/random.h"
#include "parallel/comm.h"
#include "skeleton/active.h"

enum { BINS = 128, BINS_PER_OCTAVE = 4, GHOST_LEAF = 128 };

typedef struct {
    ik_group group;
    int64_t wanted;
} wish;

typedef struct {
    const invaskit_matrix *matrix;
    uint64_t stream;
    ik_active_list own;
    const wish *wishes;
    double diameter;
    double *chances; /* for each rank and bin */
} offer;

static double diameter_of(const invaskit_tree *tree, double *box) {
    const int64_t d = tree->frame.d;
    ik_box_empty(d, box);
    for (int rank = 0; rank < tree->planes.cols; rank++)
        ik_box_include(d, ik_rank_box(tree, rank), ik_rank_box(tree, rank) + d, box);
    return sqrt(ik_distance2(d, box, box + d));
}

static bool has_neighbor_in(const invaskit_tree *tree, int64_t position, ik_group group) {
    const int64_t own = position - tree->offset;
    for (int64_t j = 0; own >= 0 && own < tree->n && j < tree->neighbor_count; j++) {
        const int64_t neighbor = tree->neighbors[own * tree->neighbor_count + j];
        if (neighbor >= tree->rank_starts[group.first] && neighbor < tree->rank_starts[group.end])
            return true;
    }
    return false;
}

static int64_t bin_of(const offer *o, const ik_active_point *point, int rank) {
    const invaskit_tree *tree = o->matrix->tree;
    const double distance = ik_group_distance(tree, o->wishes[rank].group, point->point) /
                            ik_greater(point->isolation, 1);
    if (!(distance > 0) || has_neighbor_in(tree, point->position, o->wishes[rank].group))
        return (int64_t)rank * BINS;
    const double bin = BINS - 1 + BINS_PER_OCTAVE * log2(distance / o->diameter);
    return (int64_t)rank * BINS + (int64_t)ik_lesser(BINS - 1, ik_greater(1, bin));
}

static bool is_asked(const ik_run *run, const offer *o, int rank) {
    return rank != ik_rank(run) && o->wishes[rank].wanted > 0;
}

/* With c points nearer, the chance is min(1, (wanted / 2c)^2), which adds up to `wanted`. */
static bool set_chances(ik_run *run, const offer *o) {
    for (int rank = 0; rank < ik_ranks(run); rank++)
        for (int64_t i = 0; is_asked(run, o, rank) && i < o->own.count; i++)
            o->chances[bin_of(o, &o->own.at[i], rank)]++;
    if (!ik_allreduce(run, o->chances, (int64_t)ik_ranks(run) * BINS, IK_SUM_REAL))
        return false;
    for (int64_t rank = 0; rank < ik_ranks(run); rank++) {
        const double half = (double)o->wishes[rank].wanted / 2;
        double *bins = o->chances + rank * BINS;
        double total = 0;
        double nearer = 0;
        for (int bin = 0; bin < BINS; bin++)
            total += bins[bin];
        for (int bin = 0; bin < BINS; bin++) {
            const double count = bins[bin];
            bins[bin] =
                total <= 2 * half
                    ? 1
                    : ik_lesser(1, half * half / (ik_greater(nearer, half) * (nearer + count)));
            nearer += count;
        }
    }
    return true;
}

/* With NULL records it only counts. */
static void choose_records(const ik_run *run, const offer *o, int64_t *starts, double *records) {
    const int64_t width = o->matrix->exact.width;
    int64_t count = 0;
    for (int rank = 0; rank < ik_ranks(run); rank++) {
        starts[rank] = count;
        for (int64_t i = 0; is_asked(run, o, rank) && i < o->own.count; i++) {
            ik_active_point point = o->own.at[i];
            const double chance = o->chances[bin_of(o, &point, rank)];
            if (ik_uniform(o->stream, point.position) >= chance)
                continue;
            point.mass /= chance;
            if (records)
                ik_write_record(point, width, records + count * (width + IK_RECORD_EXTRAS));
            count++;
        }
    }
    starts[ik_ranks(run)] = count;
}

static ik_mat exchange_records(ik_run *run, const offer *o) {
    const int64_t width = o->matrix->exact.width + IK_RECORD_EXTRAS;
    int64_t *starts = ik_scratch(run, ik_ranks(run) + 1, sizeof *starts);
    int64_t *arrivals = ik_scratch(run, ik_ranks(run) + 1, sizeof *arrivals);
    if (!arrivals)
        return (ik_mat){0};
    choose_records(run, o, starts, NULL);
    double *records = ik_alloc(run, starts[ik_ranks(run)] * width, sizeof *records);
    if (records)
        choose_records(run, o, starts, records);
    ik_mat received = {0};
    if (ik_exchange_starts(run, starts, arrivals)) {
        received = ik_scratch_mat(run, width, arrivals[ik_ranks(run)]);
        ik_exchange(run, (size_t)width * sizeof *records, records, starts, received.data, arrivals);
    }
    ik_free(records);
    return received;
}

static bool arrange(ik_run *run, int64_t d, uint64_t stream, ik_mat records, ik_ghosts *ghosts) {
    const int64_t count = records.cols;
    int64_t *order = NULL;
    ik_points ordered;
    int64_t *before = ik_scratch(run, count + 1, sizeof *before);
    ghosts->tree = (ik_active_tree){
        &ghosts->outline, before, {ik_scratch(run, count, sizeof(ik_active_point)), count}, 0};
    ghosts->by_position = ik_scratch(run, count, sizeof *ghosts->by_position);
    if (!ik_outline_sketch(run, d, ik_column_points(run, records),
                           (ik_partition_rule){GHOST_LEAF, IK_CUT_GAPS, stream}, &order, &ordered,
                           &ghosts->outline))
        return false;
    before[count] = count;
    for (int64_t i = 0; i < count; i++) {
        before[i] = i;
        ghosts->tree.list.at[i] = ik_read_record(ordered.at[i], records.rows - IK_RECORD_EXTRAS);
        ghosts->by_position[i] = (ik_keyed){(double)ghosts->tree.list.at[i].position, i};
    }
    ik_sort(ghosts->by_position, count);
    return true;
}

bool ik_exchange_ghosts(ik_run *run, const invaskit_matrix *matrix, uint64_t stream,
                        ik_active_list own, ik_group group, int64_t wanted, ik_ghosts *ghosts) {
    *ghosts = (ik_ghosts){0};
    if (ik_ranks(run) == 1)
        return ik_ok(run);
    const int64_t d = matrix->tree->frame.d;
    const wish mine = {group, wanted};
    double *box = ik_scratch(run, 2 * d, sizeof *box);
    double *chances = ik_scratch_zero(run, (int64_t)ik_ranks(run) * BINS, sizeof *chances);
    const wish *wishes = ik_allgather(run, &mine, sizeof mine);
    if (!wishes)
        return false;
    const offer o = {matrix, stream, own, wishes, diameter_of(matrix->tree, box), chances};
    if (!set_chances(run, &o))
        return false;
    const ik_mat records = exchange_records(run, &o);
    return ik_ok(run) && arrange(run, d, stream, records, ghosts);
}
