/* Likelihoods and variances feel an error in K relative to the variance that a point keeps given
 * its neighbours. That is the nugget under a smooth kernel, but much more under a rough one, whose
 * nugget may then vanish at no cost. */
#include "model/gp_tolerance.h"

#include <math.h>

#include "kernel/blocks.h"
#include "parallel/comm.h"
#include "parallel/dense.h"

enum { PATCHES = 12, PATCH_POINTS = 160 };

static const double allowed_share = 1e-4;
static const double tightest = 1e-13;

/* The median variance of the last third of some nearby points, each given those before it. */
static double kept_variance(ik_run *run, const ik_exact *exact, ik_points patch,
                            const double *lambda) {
    const int64_t count = ik_ceil_div(patch.count, 3);
    const ik_mat a = ik_scratch_mat(run, patch.count, patch.count);
    ik_keyed *pivots = ik_scratch(run, count, sizeof *pivots);
    ik_kernel_lower(run, &exact->evaluator, patch, a);
    for (int64_t i = 0; i < patch.count && ik_ok(run); i++)
        *ik_at(a, i, i) += lambda[i];
    if (!ik_cholesky(run, a))
        return 0;
    for (int64_t i = 0; i < count; i++)
        pivots[i] = (ik_keyed){*ik_at(a, patch.count - 1 - i, patch.count - 1 - i), i};
    ik_sort(pivots, count);
    return pivots[count / 2].key * pivots[count / 2].key;
}

double ik_gp_tolerance(ik_run *run, const ik_exact *exact, const double *lambda, double loosest) {
    const int64_t n = exact->points.count;
    const int64_t size = ik_min(n, PATCH_POINTS);
    const int64_t patches = ik_min(ik_ceil_div(n, PATCH_POINTS), PATCHES);
    const ik_mark mark = ik_scratch_mark(run);
    double least = INFINITY;
    for (int64_t i = 0; i < patches; i++) {
        const int64_t first = ik_part_start(n - size, ik_max(patches - 1, 1), i);
        least = ik_lesser(
            least, kept_variance(run, exact, ik_slice(exact->points, first, size), lambda + first));
        ik_scratch_rewind(run, mark);
    }
    least = -ik_max_over_ranks(run, -least);
    return ik_lesser(loosest, ik_greater(tightest, allowed_share * least / exact->scale));
}
