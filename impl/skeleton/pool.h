/* The rows that a node considers: its candidates' neighbours and the nearest nodes whole, and of
 * the farther nodes ever fewer. "Nearest" is judged twice, by distance and by distance over size,
 * since in a sparse region every point counts from afar. */
#ifndef IK_SKELETON_POOL_H
#define IK_SKELETON_POOL_H

#include "skeleton/active.h"

typedef struct {
    const double **at;
    const ik_active_point **points;
    double *chance; /* that the row had of being here */
    int64_t count;
    int64_t outside; /* active points from which they were drawn */
} ik_pool;

/* About `whole` rows are taken for sure, and as many again by chance, or twice that if the two
 * judgements differ. As workspace. */
bool ik_draw_pool(ik_run *run, const ik_row_source *source, int64_t node, ik_active_list candidates,
                  int64_t whole, uint64_t stream, ik_pool *pool);

#endif
