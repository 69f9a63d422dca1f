/* Nodes are ruled out by their boxes, and then single points by their distance from the targets'
 * box. What is left is gathered, so that the engine packs the targets once for many sources. */
#include "tree/meeting.h"

#include <math.h>

/* Sources gathered for one sum; and the most coordinates on which a point is worth testing. */
enum { GATHERED = 1536, MOST_TESTED_AXES = 24 };

ik_sources ik_sources_of(ik_run *run, const ik_exact *exact, double negligible) {
    const ik_evaluator *kernel = &exact->evaluator;
    const ik_reach reach = ik_evaluator_reach(run, kernel, negligible, exact->widest_bandwidth);
    double *per_reach = ik_scratch(run, kernel->d, sizeof *per_reach);
    ik_use_evaluator(run, kernel);
    for (int64_t k = 0; per_reach && k < kernel->d; k++) {
        per_reach[k] = 1e100;
        for (int i = 0; i < kernel->term_count; i++)
            per_reach[k] = ik_lesser(
                per_reach[k], isinf(reach.q[i]) ? 0 : kernel->terms[i].scale[k] / sqrt(reach.q[i]));
    }
    return (ik_sources){exact, reach, per_reach};
}

/* The test of a leaf's points: the coordinates on which their gaps to the targets' box differ. */
typedef struct {
    int count;
    struct {
        int64_t k;
        double lower, upper, scale;
    } axes[MOST_TESTED_AXES];
    double common; /* what the other coordinates add at the least */
} sieve;

/* It has no axes if no point could fail, or if the test would cost too much. */
static void make_sieve(const ik_sources *all, const double *box, const double *leaf_box, sieve *s) {
    const int64_t d = all->exact->evaluator.d;
    double farthest = 0;
    s->count = 0;
    s->common = 0;
    for (int64_t k = 0; k < d; k++) {
        const double scale = all->per_reach[k];
        const double widest =
            scale * ik_greater(box[k] - leaf_box[k], leaf_box[d + k] - box[d + k]);
        if (!(widest > 0))
            continue;
        farthest += widest * widest;
        if (leaf_box[k] == leaf_box[d + k]) {
            s->common += widest * widest;
        } else if (s->count++ < MOST_TESTED_AXES) {
            s->axes[s->count - 1].k = k;
            s->axes[s->count - 1].lower = box[k];
            s->axes[s->count - 1].upper = box[d + k];
            s->axes[s->count - 1].scale = scale;
        }
    }
    if (farthest <= 1 || s->count > MOST_TESTED_AXES)
        s->count = 0;
}

static bool passes(const sieve *s, const double *point) {
    double q = s->common;
    for (int a = 0; a < s->count; a++) {
        const double x = point[s->axes[a].k];
        const double nearest = ik_lesser(ik_greater(x, s->axes[a].lower), s->axes[a].upper);
        const double gap = (x - nearest) * s->axes[a].scale;
        q += gap * gap;
    }
    return q <= 1;
}

typedef struct {
    const ik_sources *all;
    const ik_meeting *meeting;
    ik_guests_fn visit;
    void *data;
    int64_t count;
    int32_t positions[GATHERED];
    const double *at[GATHERED];
} gathering;

static void hand_over(ik_run *run, gathering *g) {
    const ik_mark mark = ik_scratch_mark(run);
    if (g->count > 0 && ik_ok(run))
        g->visit(run, g->meeting, (ik_guests){g->positions, {g->at, g->count}}, g->data);
    ik_scratch_rewind(run, mark);
    g->count = 0;
}

static void gather(ik_run *run, gathering *g, int64_t index) {
    const ik_meeting *m = g->meeting;
    const ik_exact *exact = g->all->exact;
    const ik_node *node = &exact->tree->nodes[index];
    const double *box = ik_node_box(&exact->tree->outline, index);
    const int64_t end = node->first + node->count;
    if (node->first >= m->to || end <= m->from || !ik_ok(run) ||
        ik_out_of_reach(&exact->evaluator, &g->all->reach, m->box, box))
        return;
    if (!ik_is_leaf(node)) {
        gather(run, g, node->left);
        gather(run, g, node->right);
        return;
    }
    sieve s;
    make_sieve(g->all, m->box, box, &s);
    for (int64_t i = node->first; i < end; i++) {
        g->positions[g->count] = (int32_t)i;
        g->at[g->count] = exact->points.at[i];
        g->count += passes(&s, exact->points.at[i]);
        if (g->count == GATHERED)
            hand_over(run, g);
    }
}

void ik_meet(ik_run *run, const ik_sources *sources, const ik_meeting *meeting, ik_guests_fn visit,
             void *data) {
    gathering g; /* its arrays are not worth clearing */
    g.all = sources;
    g.meeting = meeting;
    g.visit = visit;
    g.data = data;
    g.count = 0;
    if (meeting->points.count > 0)
        gather(run, &g, 0);
    hand_over(run, &g);
}
