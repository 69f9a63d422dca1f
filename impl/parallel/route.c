#include "parallel/route.h"

#include <string.h>

#include "base/sort.h"
#include "parallel/comm.h"

bool ik_route_create(ik_run *run, int64_t home_count, int64_t away_count, const int64_t *wanted,
                     ik_route *route) {
    const int ranks = ik_ranks(run);
    const ik_mark mark = ik_scratch_mark(run);
    *route = (ik_route){home_count,
                        away_count,
                        ik_alloc(run, home_count, sizeof(int64_t)),
                        ik_alloc(run, ranks + 1, sizeof(int64_t)),
                        ik_alloc(run, away_count, sizeof(int64_t)),
                        ik_alloc_zero(run, ranks + 1, sizeof(int64_t))};
    int64_t *asked = ik_scratch(run, away_count, sizeof *asked);
    int64_t *filled = ik_scratch_zero(run, ranks, sizeof *filled);
    const int64_t *owners = ik_rank_starts(run, home_count);
    if (!owners)
        return false;
    for (int64_t i = 0; i < away_count; i++)
        route->away_starts[ik_find_interval(owners, ranks, wanted[i]) + 1]++;
    for (int rank = 0; rank < ranks; rank++)
        route->away_starts[rank + 1] += route->away_starts[rank];
    for (int64_t i = 0; i < away_count; i++) {
        const int64_t owner = ik_find_interval(owners, ranks, wanted[i]);
        const int64_t slot = route->away_starts[owner] + filled[owner]++;
        route->away_rows[slot] = i;
        asked[slot] = wanted[i] - owners[owner];
    }
    ik_exchange_starts(run, route->away_starts, route->home_starts);
    ik_exchange(run, sizeof *asked, asked, route->away_starts, route->home_rows,
                route->home_starts);
    ik_scratch_rewind(run, mark);
    return ik_ok(run);
}

void ik_route_clear(ik_route *route) {
    ik_free(route->home_rows);
    ik_free(route->home_starts);
    ik_free(route->away_rows);
    ik_free(route->away_starts);
    *route = (ik_route){0};
}

/* One end of a move: word k of row i is at words[i * row_stride + k * word_stride]. */
typedef struct {
    char *words;
    int64_t row_stride, word_stride;
    int64_t count;
    const int64_t *rows, *starts;
    bool may_be_output; /* the caller's, which is written whole or not at all */
} end;

enum { WORD = 8 };

/* NULL for `rows` stands for 0, 1, 2 and so on. */
static void copy_rows(ik_run *run, int64_t width, end from, end to) {
    for (int64_t k = 0; k < width && (to.may_be_output || ik_goes_on(run)); k++)
        for (int64_t i = 0; i < from.count; i++) {
            const int64_t source = from.rows ? from.rows[i] : i;
            const int64_t target = to.rows ? to.rows[i] : i;
            memcpy(to.words + WORD * (target * to.row_stride + k * to.word_stride),
                   from.words + WORD * (source * from.row_stride + k * from.word_stride), WORD);
        }
}

static bool move(ik_run *run, int64_t width, end from, end to) {
    if (ik_ranks(run) == 1) {
        if (ik_ok(run))
            copy_rows(run, width, from, to);
        return ik_ok(run);
    }
    invaskit_context *context = run->call->context;
    const ik_mark mark = ik_scratch_mark(run);
    const size_t size = (size_t)(WORD * width);
    const end sent = {ik_scratch(run, from.count, size), width, 1, from.count, NULL, NULL, false};
    const end received = {ik_scratch(run, to.count, size), width, 1, to.count, NULL, NULL, false};
    if (ik_ok(run))
        copy_rows(run, width, from, sent);
    const ik_traffic before = context->traffic;
    if (ik_exchange(run, size, sent.words, from.starts, received.words, to.starts))
        copy_rows(run, width, received, to);
    context->row_traffic.messages += context->traffic.messages - before.messages;
    context->row_traffic.bytes += context->traffic.bytes - before.bytes;
    ik_scratch_rewind(run, mark);
    return ik_ok(run);
}

static end home_end(const ik_route *route, const void *words, int64_t row_stride,
                    int64_t word_stride) {
    return (end){(char *)words,    row_stride,         word_stride, route->home_count,
                 route->home_rows, route->home_starts, true};
}

static end away_end(const ik_route *route, const void *words, int64_t row_stride,
                    int64_t word_stride) {
    return (end){(char *)words,    row_stride,         word_stride, route->away_count,
                 route->away_rows, route->away_starts, false};
}

bool ik_route_fetch(ik_run *run, const ik_route *route, ik_mat home, ik_mat to) {
    return move(run, home.cols, home_end(route, home.data, 1, home.ld),
                away_end(route, to.data, 1, to.ld));
}

bool ik_route_return(ik_run *run, const ik_route *route, ik_mat away, ik_mat to) {
    return move(run, away.cols, away_end(route, away.data, 1, away.ld),
                home_end(route, to.data, 1, to.ld));
}

bool ik_route_return_records(ik_run *run, const ik_route *route, size_t size, const void *away,
                             void *to) {
    const int64_t width = (int64_t)size / WORD;
    return move(run, width, away_end(route, away, width, 1), home_end(route, to, width, 1));
}
