/* A symmetric K is evaluated once for both triangles. The panels form an odd number of bands, and
 * in round k band i meets band i + k, cyclically. Otherwise each panel is a band that meets all. */
#include "parallel/team.h"
#include "tree/meeting.h"

/* Wide bands let a panel meet many sources at once, and many bands keep many threads busy. */
enum { FEWEST_BANDS = 15, MOST_BANDS = 127, PANELS_IN_BAND = 8 };

ik_schedule ik_schedule_of(ik_run *run, const ik_exact *exact) {
    const ik_outline *outline = &exact->tree->outline;
    int64_t *panels = ik_scratch(run, outline->node_count, sizeof *panels);
    int64_t count = 0;
    /* The largest nodes that fit in a panel of the engine, and leaves that do not. */
    for (int64_t i = 0; panels && i < outline->node_count; i++) {
        const ik_node *node = &outline->nodes[i];
        if ((ik_is_leaf(node) || node->count <= IK_PANEL_ROWS) &&
            (i == 0 || outline->nodes[node->parent].count > IK_PANEL_ROWS))
            panels[count++] = i;
    }
    if (!exact->evaluator.symmetric)
        return (ik_schedule){exact, panels, count, count, 1, count};
    const int64_t wanted = ik_min(ik_max(count / PANELS_IN_BAND, FEWEST_BANDS), MOST_BANDS);
    const int64_t bands = (ik_min(ik_max(count, 1), wanted) - 1) | 1;
    const int64_t rounds = bands / 2 + 1;
    /* A panel's meeting with itself has a slot after those of all rounds. */
    return (ik_schedule){exact, panels, count, bands, rounds, count * (rounds + 1)};
}

ik_meeting ik_whole_meeting(const ik_schedule *schedule, int64_t panel) {
    const invaskit_tree *tree = schedule->exact->tree;
    const ik_node *node = &tree->nodes[schedule->panels[panel]];
    return (ik_meeting){.points = ik_slice(schedule->exact->points, node->first, node->count),
                        .box = ik_node_box(&tree->outline, schedule->panels[panel]),
                        .first = node->first,
                        .to = tree->n,
                        .slot = panel};
}

typedef struct {
    const ik_schedule *schedule;
    int64_t round;
    ik_meeting_fn hold;
    void *data;
} tournament;

static int64_t first_panel(const ik_schedule *s, int64_t band) {
    return ik_part_start(s->panel_count, s->bands, band);
}

static int64_t band_start(const ik_schedule *s, int64_t band) {
    return band < s->bands ? ik_whole_meeting(s, first_panel(s, band)).first : s->exact->tree->n;
}

static void hold_band(ik_run *run, int64_t band, void *data) {
    const tournament *t = data;
    const ik_schedule *s = t->schedule;
    const int64_t other = (band + t->round) % s->bands;
    for (int64_t panel = first_panel(s, band); panel < first_panel(s, band + 1); panel++) {
        ik_meeting m = ik_whole_meeting(s, panel);
        if (s->exact->evaluator.symmetric) {
            ik_meeting own = m;
            own.from = m.first;
            own.to = m.first + m.points.count;
            own.slot += s->rounds * s->panel_count;
            if (other == band)
                t->hold(run, &own, t->data);
            m.from = other == band ? own.to : band_start(s, other);
            m.to = band_start(s, other + 1);
            m.mirrored = true;
            m.slot += t->round * s->panel_count;
        }
        t->hold(run, &m, t->data);
        ik_advance(run, (m.points.count + t->round) / s->rounds);
    }
}

bool ik_run_schedule(ik_run *run, const ik_schedule *schedule, ik_meeting_fn hold, void *data) {
    for (tournament t = {schedule, 0, hold, data}; t.round < schedule->rounds; t.round++)
        ik_parallel_for(run, schedule->bands, hold_band, &t);
    return ik_ok(run);
}
