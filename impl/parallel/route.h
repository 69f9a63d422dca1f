/* A one-to-one map between two orders of the rows of a distributed array: the home order, in which
 * each rank holds a consecutive range, and a second order in which it holds any rows. */
#ifndef IK_PARALLEL_ROUTE_H
#define IK_PARALLEL_ROUTE_H

#include "parallel/run.h"

typedef struct {
    int64_t home_count, away_count;
    /* The rows at either end, grouped by the rank at the other end, in matching order. */
    int64_t *home_rows, *home_starts;
    int64_t *away_rows, *away_starts;
} ik_route;

/* Collective. This rank's row i of the second order is global row wanted[i] of the home order. */
bool ik_route_create(ik_run *run, int64_t home_count, int64_t away_count, const int64_t *wanted,
                     ik_route *route);
void ik_route_clear(ik_route *route);

/* Collective. The arrays must not overlap; `to` is written only on success. */
bool ik_route_fetch(ik_run *run, const ik_route *route, ik_mat home, ik_mat to);
bool ik_route_return(ik_run *run, const ik_route *route, ik_mat away, ik_mat to);
/* As ik_route_return, for consecutive records of `size` bytes. */
bool ik_route_return_records(ik_run *run, const ik_route *route, size_t size, const void *away,
                             void *to);

#endif
