/* Likelihoods and variances feel an error in K relative to the variance that a point keeps given
 * its neighbours. That is the nugget under a smooth kernel, but much more under a rough one, whose
 * nugget may then vanish at no cost. Where nearly all of that variance is noise, the kernel spans
 * many points and its errors add up, so the measure is lowered. */
#include "model/gp_tolerance.h"

#include <math.h>

#include "kernel/blocks.h"
#include "parallel/comm.h"
#include "parallel/dense.h"

enum { PATCHES = 12, PATCH_POINTS = 160 };

static const double allowed_share = 1e-4;
/* The likelihood jitters in proportion to the tolerance, as the skeletons change. Below so many
 * points a share up to 10 times smaller costs little, and keeps finite differences usable. */
static const double small_problem = 16384;
static const double rough_share = 1e-3;
static const double least_signal_share = 0.01;
static const double tightest = 1e-13;
static const double loosest_rough = 1e-4;

/* The median variance of the last third of some nearby points, each given those before it,
 * times the share of it that is not noise. */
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
    double signal = 1;
    for (int64_t i = patch.count - count, k = 0; k < count; i++, k++) {
        pivots[k] = (ik_keyed){*ik_at(a, i, i) * *ik_at(a, i, i), k};
        signal -= lambda[i] / pivots[k].key / (double)count;
    }
    ik_sort(pivots, count);
    return pivots[count / 2].key * ik_greater(least_signal_share, signal);
}

double ik_gp_tolerance(ik_run *run, const ik_exact *exact, const double *lambda, bool rough) {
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
    const double relative = -ik_max_over_ranks(run, -least) / exact->scale;
    const double smallness = (double)exact->tree->total_n / small_problem;
    const double share = allowed_share * ik_greater(0.1, ik_lesser(smallness, 1));
    return ik_lesser(rough ? loosest_rough : ik_option_real(NULL, IK_OPT_TOLERANCE),
                     ik_greater(tightest, (rough ? rough_share : share) * relative));
}
