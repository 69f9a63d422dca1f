#include "gp_calls.h"

#include <stdlib.h>

#include "dense.h"
#include "points.h"

gp_stage gp_stage_open(invaskit_context *context, int64_t n, int64_t first, int64_t count) {
    static const double nugget = 0.1;
    const char *const settings = "leaf_size=12 tolerance=1e-4 max_iterations=2 likelihood=reml";
    const gp_case c = gp_case_draw(parse_kernel("matern lengthscale=0.2,0.9"), n, 2,
                                   new_points(POINTS_UNIFORM, n, 2, 1), 2, nugget, NULL);
    gp_stage stage = {c,
                      solver_open(context, &c.spec, count, 2, c.points + 2 * first, settings),
                      make_gp(context, &c, first, count, settings),
                      1,
                      c.p,
                      n,
                      &nugget,
                      c.y + first,
                      c.design + first,
                      {2, 0.9, 0.2, 1.5, 0.2}};
    MUST(invaskit_gp_factors(stage.gp, &stage.s.factors));
    return stage;
}

void gp_stage_close(gp_stage *stage) {
    invaskit_gp_destroy(stage->gp);
    solver_close(&stage->s);
    gp_case_free(&stage->c);
}

static invaskit_status dispatch(const gp_stage *a, gp_call call, double *out, invaskit_gp **made) {
    const int64_t n = a->s.n;
    switch (call) {
    case GP_CREATE:
    case GP_FIT:
        return (call == GP_FIT ? invaskit_gp_fit : invaskit_gp_create)(
            a->s.tree, a->s.kernel, a->count, a->nugget, a->y, a->p, a->design, a->ldd,
            a->s.options, made);
    case GP_UPDATE:
        return invaskit_gp_update(a->gp, a->values, made);
    case GP_GRADIENT:
        return invaskit_gp_gradient(a->gp, out);
    case GP_RESIDUALS:
        return invaskit_gp_residuals(a->gp, out);
    case GP_LEAVE_ONE_OUT:
        return invaskit_gp_leave_one_out(a->gp, out, out + n, out + 2 * n);
    case GP_PLAIN_LEAVE_ONE_OUT:
        return invaskit_leave_one_out(a->s.factors, a->y, out, out + n, out + 2 * n);
    default:
        return invaskit_inverse_diagonal(a->s.factors, out);
    }
}

outcome make_gp_call(const gp_stage *stage, gp_call call) {
    const int64_t size = 2 * stage->s.n + GP_MOST_PARAMETERS;
    double *out = new_filled(size, -7);
    invaskit_gp *made = NULL;
    const invaskit_status status = dispatch(stage, call, out, &made);
    const outcome result = {status, !made && all_equal_to(size, out, -7)};
    invaskit_gp_destroy(made);
    free(out);
    return result;
}
